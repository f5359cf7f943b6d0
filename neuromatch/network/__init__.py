"""A circuit as plain data, and the one place where it becomes PyNN."""
