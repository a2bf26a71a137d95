"""The vocabulary that every layer shares, and small tools that know nothing of mortality."""
