"""Whole jobs, from files to a stored run: reading, checking, downloading, simulating and fitting."""
