"""The distributed engine: the three roles in processes of their own, joined by gRPC."""
