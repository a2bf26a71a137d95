"""Descriptions of maps."""
