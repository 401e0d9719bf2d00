"""Kernels that several built-in policies share."""
