"""Keys that a scenario sets to no effect. Each key's field lists its conditions."""
