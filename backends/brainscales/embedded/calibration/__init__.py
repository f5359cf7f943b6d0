"""Measure a chip from its spikes, and correct for what is found."""
