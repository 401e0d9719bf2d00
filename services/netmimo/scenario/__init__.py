"""What a run is: the schema, presets, and readers of users' files."""
