"""Datasets and runs, each in a DuckDB file of its own."""
