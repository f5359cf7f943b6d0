"""What the race and the wave share."""
