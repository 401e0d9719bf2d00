"""What users are offered: the load and buffers that a scenario comes to, and its packets."""
