"""A gateway, a controller, 2 managers and 3 station processes, for faults to be done to."""

import os
import secrets
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import httpx
import psutil

from benchmarks.wires import Wires
from deploy.run_once import NETMIMO, free_port, services

NAMES = ("gateway", "bsc", "cm1", "cm2", "bs1", "bs2", "bs3")


def role_of(name: str) -> str:
    return name.rstrip("123")


class Site:
    """All services write to one log. Those that die are restarted."""

    def __init__(
        self,
        gateway: httpx.Client,
        log: Path,
        processes: Callable[[], dict[str, psutil.Process]],
        wires: Wires | None = None,
    ) -> None:
        self.gateway, self.log, self.processes, self.wires = gateway, log, processes, wires

    def when(self, path: str, condition: Callable[[Any], object], patience_s: float = 120) -> Any:
        deadline_s = time.monotonic() + patience_s
        while time.monotonic() < deadline_s:
            with suppress(httpx.HTTPError):
                if condition(found := self.gateway.get(path, timeout=2).raise_for_status().json()):
                    return found
            time.sleep(0.15)
        raise TimeoutError(f"{path} never got there")

    def wait_until_whole(self) -> None:
        def whole(listed: list[dict[str, Any]]) -> bool:
            live = {each.pid for name, each in self.processes().items() if name != "gateway"}
            return len(listed) == 6 and {each["pid"] for each in listed} == live

        self.when("/v1/services", whole, 600)

    def begin(self, scenario: dict[str, Any]) -> str:
        """Returns the run's path."""
        posted = self.gateway.post("/v1/runs", json={"scenario": scenario}, timeout=120)
        return posted.raise_for_status().headers["location"]

    def run(self, scenario: dict[str, Any]) -> Any:
        return self.when(self.begin(scenario), lambda run: run["finished_at"], 600)


@contextmanager
def on_loopback(log: Path) -> Iterator[Site]:
    """`netmimo up`, which restarts its services and replaces frozen ones."""
    port = free_port()

    def processes() -> dict[str, psutil.Process]:
        free, found = list(NAMES), {}
        for child in up.children():
            with suppress(psutil.Error, IndexError, StopIteration):  # It is dying or starting.
                role = child.cmdline()[4]
                free.remove(name := next(name for name in free if role_of(name) == role))
                found[name] = child
        return found

    with services(port, log=log) as url, httpx.Client(base_url=url, trust_env=False) as gateway:
        up = next(p for p in psutil.Process().children() if {"up", str(port)} <= set(p.cmdline()))
        yield Site(gateway, log, processes)


@contextmanager
def on_hosts(log: Path) -> Iterator[Site]:
    """Each service on a host of its own, started as docs/deployment.md says for several machines.

    Until this ends, the calling thread is on the gateway's host.
    """
    token, stopping = secrets.token_hex(16), threading.Event()
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NETMIMO_")}
    running: dict[str, psutil.Popen] = {}

    def start(name: str) -> None:
        command = [*NETMIMO, "serve", role_of(name), "--host", "0.0.0.0", "--data-dir", data]
        command += ["--bsc", f"{wires.address['bsc']}:50051"]
        with wires.on(name):
            running[name] = psutil.Popen(
                command,
                env=environment | {"NETMIMO_TOKEN": token},
                stdin=subprocess.DEVNULL,
                stderr=output,
            )

    def restart_the_dead() -> None:
        while not stopping.wait(0.1):
            for name in NAMES:
                if running[name].poll() is not None:
                    start(name)

    def kill_all() -> None:
        for process in running.values():
            with suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()

    with ExitStack() as undo:
        wires = undo.enter_context(Wires(NAMES))
        data = undo.enter_context(tempfile.TemporaryDirectory(prefix="netmimo-"))
        output = undo.enter_context(log.open("ab"))
        undo.callback(kill_all)
        for name in NAMES:
            start(name)
        (restarter := threading.Thread(target=restart_the_dead, daemon=True)).start()
        undo.callback(restarter.join)
        undo.callback(stopping.set)
        undo.enter_context(wires.on("gateway"))
        headers = {"Authorization": f"Bearer {token}"}
        gateway = httpx.Client(base_url="http://127.0.0.1:8000", headers=headers, trust_env=False)
        yield Site(undo.enter_context(gateway), log, running.copy, wires)
