"""What a service does on a poorer platform, and when its event loop hangs."""

import subprocess
import sys

import pytest

from deploy.run_once import NETMIMO, free_port
from tests.deploy.test_helpers import healthy
from tests.stack import clean_environment, until

SERVE = """
import asyncio, os, sys, time
from netmimo.rpc import server, transport

class Service:
    role, name = "bsc", "Controller"
    def install(self, *_): pass

def never_returns(*_):
    time.sleep(600)

{change}
server.serve(Service(), "127.0.0.1", {port}, "", None, transport.Trust())
"""
WITHOUT_LINUX = """
def absent(*_):
    raise NotImplementedError

sys.modules["uvloop"] = None
asyncio.SelectorEventLoop.add_signal_handler = absent
del os.sched_setscheduler, os.SCHED_BATCH
"""
HANGING = "Service.install = lambda *_: asyncio.get_running_loop().call_later(1, never_returns)"
HANGING_GATEWAY = """
import sys, time, uvicorn
from netmimo.gateway.server import serve

async def never_returns(_, tick):
    time.sleep(600 * tick)

uvicorn.Server.on_tick = never_returns
serve(port=0, data_dir=sys.argv[1])
"""


def test_a_service_starts_and_stops_without_uvloop_or_linux():
    port = free_port()
    code = SERVE.format(change=WITHOUT_LINUX, port=port)

    with subprocess.Popen([sys.executable, "-c", code]) as service:
        try:
            until(lambda: service.poll() is not None or healthy("grpc", port))
        finally:
            service.terminate()

    assert service.returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "code", [SERVE.format(change=HANGING, port=0), HANGING_GATEWAY], ids=["grpc", "gateway"]
)
def test_a_hung_event_loop_ends_its_process_and_says_where(code, tmp_path):
    environment = clean_environment() | {"NETMIMO_STUCK_S": "2"}
    command = [sys.executable, "-c", code, tmp_path]

    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)

    assert done.returncode == 1
    assert "Timeout" in done.stderr
    assert "in never_returns" in done.stderr


def test_a_bad_limit_is_refused():
    environment = clean_environment() | {"NETMIMO_STUCK_S": "soon"}

    done = subprocess.run([*NETMIMO, "serve", "bs"], env=environment, capture_output=True)

    assert done.returncode == 2
    assert b"NETMIMO_STUCK_S should be" in done.stderr
