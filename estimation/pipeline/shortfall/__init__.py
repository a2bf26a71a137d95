"""Whether a dataset has too few deaths for whole years, judged by the bundled atlas."""
