"""Person-years for rows of deaths that lack them."""
