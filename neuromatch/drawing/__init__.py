"""One look for all figures and pages. It draws from plain arrays."""
