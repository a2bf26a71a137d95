"""One module for each kind of file, and for the conventions that several kinds share."""
