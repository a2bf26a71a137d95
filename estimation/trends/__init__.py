"""Where life expectancy is getting worse, and what goes with that."""
