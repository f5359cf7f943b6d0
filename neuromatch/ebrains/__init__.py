"""Run an exported script as an EBRAINS job."""
