"""Keeping one child process alive for each service."""

import logging
import os
import runpy
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import NoReturn

from netmimo.errors import InputError, NetmimoError

_SUPERVISED = "NETMIMO_SUPERVISED"
_POLL_S, _RESTART_S, _FROZEN_S, _STOP_S = 0.05, 1.0, 3.0, 8.0
_log = logging.getLogger(__name__)


def end_with_supervisor() -> None:
    """In a child: stop when the supervisor's end of stdin closes, even if that was killed."""

    def watch() -> None:
        os.read(0, 1)
        os.kill(os.getpid(), signal.SIGTERM)

    if os.environ.pop(_SUPERVISED, None):
        threading.Thread(target=watch, daemon=True).start()


def _become(arguments: list[str]) -> NoReturn:
    """In a fork, in place of starting a new interpreter."""
    status = 1
    try:
        # Among them is the pipe on which Popen waits to hear that a program has started.
        os.closerange(3, os.sysconf("SC_OPEN_MAX"))
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
        os.environ[_SUPERVISED], sys.argv[1:] = "1", arguments
        runpy.run_module("netmimo", run_name="__main__")
    except SystemExit as end:
        status = end.code if isinstance(end.code, int) else 1
    except Exception:
        _log.exception("the service failed")
    finally:
        os._exit(status)


class _Child:
    def __init__(self, role: str, *options: str, fork: bool = False) -> None:
        self.role, self._arguments, self._fork = role, ["serve", role, *options], fork
        self._frozen_s: float | None = None
        self._start()

    def _start(self) -> None:
        # A session of its own keeps Ctrl-C from reaching it before we know to stop restarting.
        self.process = subprocess.Popen(
            [sys.executable, "-m", "netmimo", *self._arguments],
            stdin=subprocess.PIPE,
            env=os.environ | {_SUPERVISED: "1"},
            start_new_session=True,
            preexec_fn=partial(_become, self._arguments) if self._fork else None,
        )
        self._started_s, self._frozen_s = time.monotonic(), None

    def frozen_for_s(self) -> float:
        stopped = None
        if self.process.poll() is None and hasattr(os, "waitid"):
            with suppress(ChildProcessError):
                stopped = os.waitid(
                    os.P_PID, self.process.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT
                )
        now_s = time.monotonic()
        self._frozen_s = (self._frozen_s or now_s) if stopped else None
        return now_s - (self._frozen_s or now_s)

    def revive(self) -> None:
        if self.process.poll() is not None and time.monotonic() - self._started_s > _RESTART_S:
            _log.warning("%s ended with status %d; restarting it", self.role, self.process.wait())
            self.process.communicate()
            self._start()


def supervise(gateway_options: list[str], workers: list[str], fork: bool = False) -> None:
    """Returns after SIGINT, SIGTERM or SIGHUP. Raises if a service cannot start at all."""
    signalled: list[int] = []
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda number, _: signalled.append(number))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    os.environ.pop("NETMIMO_ADVERTISE", None)
    bsc, inside = ("--bsc", f"127.0.0.1:{port}"), ("--host", "127.0.0.1", "--port")
    children = [_Child("gateway", *bsc, *gateway_options)]
    try:
        if fork:
            os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # gRPC reads it as it loads.
            import_module("netmimo.engine.launch")
        children.append(_Child("bsc", *inside, str(port), fork=fork))
        for role in workers:
            children.append(_Child(role, *bsc, *inside, "0", fork=fork))
        while not signalled and not _is_open(port):
            _require_alive(children)
            time.sleep(_POLL_S)
        checked_s = time.monotonic() + 5
        while not signalled:
            if time.monotonic() < checked_s:
                _require_alive(children)
            _tend(children)
            time.sleep(_POLL_S)
    finally:
        _stop(children)


def _require_alive(children: list[_Child]) -> None:
    """A service that gives up by itself this early would only do so again."""
    for child in children:
        if (status := child.process.poll()) and status > 0:
            raise (InputError if status == 2 else NetmimoError)(f"the {child.role} could not start")


def _tend(children: list[_Child]) -> None:
    """A frozen child may come back, so it is replaced only if its role has no other."""
    working = {child.role for child in children if child.frozen_for_s() < _FROZEN_S}
    for child in children:
        if child.role not in working:
            _log.warning("%s is frozen; replacing it", child.role)
            child.process.kill()
            child.process.wait()
        child.revive()


def _is_open(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _stop(children: list[_Child]) -> None:
    # The gateway goes first, so that it keeps a run for the next start instead of seeing losses.
    for group in (children[:1], children[1:]):
        for child in group:
            child.process.terminate()
            if hasattr(signal, "SIGCONT"):
                child.process.send_signal(signal.SIGCONT)
        deadline_s = time.monotonic() + _STOP_S
        for child in group:
            try:
                child.process.wait(max(deadline_s - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                child.process.kill()
                child.process.wait()
