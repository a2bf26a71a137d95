"""Life tables, from modeled rates or straight from counts."""
