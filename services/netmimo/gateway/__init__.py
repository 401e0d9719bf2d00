"""The REST API, the run store and the dashboard."""
