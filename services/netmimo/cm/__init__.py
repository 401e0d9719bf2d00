"""Cluster managers: precoders, power allocation and learning."""
