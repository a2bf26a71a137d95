"""One figure to the screen, to print, or to a data file."""
