"""What is known of a scenario without running it: its size, its cost, and keys without effect."""
