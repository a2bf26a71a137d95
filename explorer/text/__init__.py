"""Titles, findings and other sentences, the same on screen, on paper and on the command line."""
