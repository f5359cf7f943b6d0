"""Read what users bring: arrays, tables and images. Nothing here knows a dictionary."""
