"""Random small scenarios, and what must hold in every one of them."""
