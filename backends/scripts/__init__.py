"""Exported scripts. They embed `network/pynn_network.py` and whatever is named `embedded`."""
