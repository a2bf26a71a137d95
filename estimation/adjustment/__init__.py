"""What is done to modeled rates before they become life tables."""
