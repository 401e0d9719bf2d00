"""Readers of site lists, user lists, gain matrices and packet traces."""
