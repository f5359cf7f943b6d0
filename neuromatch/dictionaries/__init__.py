"""`Dictionary`, and the built-in ones."""
