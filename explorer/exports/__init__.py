"""What leaves the product: figures and their data as files."""
