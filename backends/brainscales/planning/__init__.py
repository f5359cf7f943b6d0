"""Lower the race to an analog chip, and predict what it will lose."""
