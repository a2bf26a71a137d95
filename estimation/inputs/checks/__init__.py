"""Checks of rows that were read without fault, but may not be what they seem."""
