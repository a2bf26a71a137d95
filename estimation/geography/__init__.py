"""Counties, the units they merge into, their outlines and their neighbors."""
