"""One module for each kind of file. Those for deaths and populations are listed in `reader.LAYOUTS`."""
