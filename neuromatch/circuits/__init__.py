"""The circuits that do Matching Pursuit in spikes, a folder each."""
