"""Metrics, the result type and export."""
