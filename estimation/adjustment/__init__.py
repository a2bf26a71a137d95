"""What is done to modelled rates before they become life tables."""
