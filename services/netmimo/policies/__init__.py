"""The policy interface, and one module for each built-in policy."""
