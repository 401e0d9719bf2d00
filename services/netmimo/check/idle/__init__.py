"""Keys that a scenario sets to no effect. `rules.py` has a row for every key of the schema."""
