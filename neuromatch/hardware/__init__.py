"""Hardware files: what a target can represent."""
