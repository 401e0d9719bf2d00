"""The exact optimum of a small network, and the lower bound for any."""
