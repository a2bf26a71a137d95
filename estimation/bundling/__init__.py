"""Makes the files under `data/` again from public sources."""
