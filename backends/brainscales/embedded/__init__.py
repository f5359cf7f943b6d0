"""The host's part of a run, which an exported script embeds. It sees a chip through spikes alone."""
