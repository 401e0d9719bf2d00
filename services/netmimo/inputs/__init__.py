"""Readers of users' files: sites, users, gains and packet traces. `read.py` is the way in."""
