"""What the three gRPC services share: streams, routes, and the packing of messages."""
