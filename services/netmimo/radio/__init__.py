"""Physics: layout, path gain, fading and precoding."""
