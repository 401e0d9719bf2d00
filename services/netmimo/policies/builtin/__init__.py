"""The built-in policies, one module each. `priced` and `sum_rate` are what several share."""
