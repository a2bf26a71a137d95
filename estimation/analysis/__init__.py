"""The one query layer under the app, the exports and the command line."""
