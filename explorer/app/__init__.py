"""The page: its tabs, a visitor's state, widgets and uploads."""
