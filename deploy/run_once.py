"""`make run`: start the services, run one scenario through the gateway, and stop them.

The services are a gateway, a controller, 2 managers and 3 station processes. Arguments go to
`netmimo run`. Without any, the run is 4,000 slots of the paper's policy on two timescales.
"""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

import httpx

NETMIMO = [sys.executable, "-m", "netmimo"]
PROCESSES = 6  # that the controller lists, itself included
START_TIMEOUT_S = 600  # The first start compiles kernels.


def free_port(preferred: int = 0) -> int:
    try:
        listener = socket.create_server(("127.0.0.1", preferred))
    except OSError:
        listener = socket.create_server(("127.0.0.1", 0))
    with listener:
        return int(listener.getsockname()[1])


@contextmanager
def services(port: int, *options: str, log: Path | None = None) -> Iterator[str]:
    """Keep `netmimo up` running on a throwaway store; gives the gateway's URL once it is ready."""
    url = f"http://127.0.0.1:{port}"
    with tempfile.TemporaryDirectory(prefix="netmimo-") as folder:
        log = log or Path(folder, "log")
        command = [*NETMIMO, "up", "--port", str(port), "--data-dir", f"{folder}/data", *options]
        with log.open("ab") as output:
            # In a session of its own, Ctrl-C reaches the client first, which can cancel its run.
            up = subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True)
        try:
            if not _becomes_ready(url, up):
                sys.exit(f"The services did not start:\n{log.read_text()[-4000:]}")
            yield url
        finally:
            up.terminate()
            up.wait()


def _becomes_ready(url: str, up: subprocess.Popen[bytes]) -> bool:
    deadline_s = time.monotonic() + START_TIMEOUT_S
    with httpx.Client(trust_env=False) as client:
        while up.poll() is None and time.monotonic() < deadline_s:
            with suppress(httpx.TransportError):
                if client.get(f"{url}/healthz").is_success:
                    return True
            time.sleep(0.25)
    return False


def _wait_for_the_rest(url: str, patience_s: float = 30) -> None:
    """The gateway is ready with one process of each role, and a run keeps those it starts with."""
    token, deadline_s = os.environ.get("NETMIMO_TOKEN"), time.monotonic() + patience_s
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    with httpx.Client(headers=headers, trust_env=False) as client, suppress(httpx.HTTPError):
        while len(client.get(f"{url}/v1/services").raise_for_status().json()) < PROCESSES:
            if time.monotonic() > deadline_s:
                return
            time.sleep(0.1)


def main() -> None:
    for stop in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, signal.default_int_handler)
    arguments = sys.argv[1:] or ["realtime", "--set", "slots=4000", "--set", "output.samples=100"]
    print(
        "Starting 3 bs, 2 cm, the bsc and the gateway. The first start compiles kernels.",
        file=sys.stderr,
    )
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The client loads while the services start.
    threading.Thread(target=import_module, args=["netmimo.client"], daemon=True).start()
    try:
        with services(free_port(8000), "--fork") as url:
            _wait_for_the_rest(url)
            print(f"Watch the run at {url}", file=sys.stderr)
            sys.argv[1:] = ["run", "--gateway", url, *arguments]
            import_module("netmimo.cli.main").main()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
