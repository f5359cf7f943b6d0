"""The race: one spike per round, found by walking down a ladder of levels."""
