"""Writers of the file formats that carry units, meanings and the origin of a result."""
