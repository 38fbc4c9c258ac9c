"""One definition per table and column. These modules import nothing heavy."""
