"""Showing: the app, print figures and the command line."""
