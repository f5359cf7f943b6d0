"""Two waves in one network: the first layer's latches are the second layer's input (Perrinet et al. 2004)."""
