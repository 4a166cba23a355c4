"""Random problems, and the oracles that must agree on each of them."""
