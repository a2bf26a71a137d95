"""Files into tables of text, and single cells into values."""
