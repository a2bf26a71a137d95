"""Life tables, from modelled rates or straight from counts."""
