"""Studies of how far the estimates can be trusted."""
