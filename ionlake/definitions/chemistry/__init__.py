"""The photochemistry of Titan's ions: species, reactions, sunlight and the model's columns."""
