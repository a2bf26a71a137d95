"""What each column of a table means, and whether one may be passed over."""
