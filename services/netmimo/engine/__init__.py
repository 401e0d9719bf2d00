"""What drives the roles through slots: in one process, or over gRPC."""
