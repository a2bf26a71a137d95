"""Rows of counts as every reader returns them, and arithmetic on them."""
