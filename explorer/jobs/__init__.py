"""Long work, done in another process so that the server stays quick and small."""
