"""Charts on screen and on paper, from one description."""
