"""The netmimo command."""
