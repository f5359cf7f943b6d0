"""The wave: Matching Pursuit in parallel, down one ladder. docs/wave.md explains it."""
