"""The controller: pattern selection."""
