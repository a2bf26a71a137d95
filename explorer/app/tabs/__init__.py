"""The app's tabs. Each is built when a visitor first opens it."""
