"""Base stations: traffic, queues, channel emulation and multipliers."""
