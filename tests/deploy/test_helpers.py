import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from grpc_health.v1 import health, health_pb2_grpc

from deploy import probe
from deploy.run_once import free_port


def healthy(kind, port):
    command = [sys.executable, "-IS", probe.__file__, kind, str(port)]
    return subprocess.run(command, capture_output=True).returncode == 0


@pytest.mark.parametrize("status", ["SERVING", "NOT_SERVING", None])
def test_the_probe_agrees_with_the_standard_health_service(status):
    server = grpc.server(ThreadPoolExecutor(1))
    if status:
        servicer = health.HealthServicer()
        servicer.set("", status)
        health_pb2_grpc.add_HealthServicer_to_server(servicer, server)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    try:
        assert healthy("grpc", port) == (status == "SERVING")
    finally:
        server.stop(0)


@pytest.mark.parametrize("kind", ["grpc", "http"])
def test_the_probe_fails_when_nothing_listens(kind):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert not healthy(kind, deaf.getsockname()[1])


def test_a_taken_port_is_passed_over():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert free_port(port) != port
    assert free_port(port) == port
