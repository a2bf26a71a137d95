"""Descriptions of maps and charts, apart from how they are drawn."""
