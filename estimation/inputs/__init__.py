"""Files into counts with ranges."""
