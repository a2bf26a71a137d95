"""What several layouts share: how a table gives its strata, totals, hidden counts and rows left out."""
