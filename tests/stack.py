"""Real service processes on loopback, with no supervisor, for tests to disturb."""

import os
import subprocess
import sys
import time
from collections import Counter

from deploy.run_once import free_port
from netmimo.engine.distributed import ControllerClient
from netmimo.errors import NetmimoError
from tests.forked import Forked


def until(condition, timeout_s=240):
    deadline_s, pause_s = time.monotonic() + timeout_s, 0.02
    while not (found := condition()):
        assert time.monotonic() < deadline_s, "timed out"
        time.sleep(pause_s)
        pause_s = min(1.3 * pause_s, 0.2)  # Asking takes processor time from what is awaited.
    return found


def clean_environment():
    return {key: value for key, value in os.environ.items() if not key.startswith("NETMIMO_")}


class Stack:
    def __init__(self, bs, cm, environment=None, token=None, tls_dir=None, log=None):
        self.address = f"127.0.0.1:{free_port()}"
        self.client = ControllerClient(self.address, token, tls_dir)
        self._environment = clean_environment() | (environment or {})
        self._environment |= {"NETMIMO_TOKEN": token or "", "NETMIMO_TLS_DIR": str(tls_dir or "")}
        self._roles, self._log, self.processes = ["cm"] * cm + ["bs"] * bs, log, []

    def __enter__(self):
        try:
            self.start("bsc")
            until(self.services)  # It has compiled the kernels for the others.
            self.mend()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for _, process in self.processes:
            process.kill()
            process.wait()

    def start(self, role):
        port = self.address.rpartition(":")[2] if role == "bsc" else "0"
        arguments = ["-m", "netmimo", "serve", role, "--port", port, "--bsc", self.address]
        self.processes.append((role, self._launch(arguments)))

    def _launch(self, arguments):
        command = [sys.executable, *arguments]
        return subprocess.Popen(command, env=self._environment, stderr=self._log)

    def live(self, role):
        return [
            process for kind, process in self.processes if kind == role and process.poll() is None
        ]

    def mend(self):
        """Start what is missing, and wait until exactly the live processes are registered."""
        for role, count in Counter(["bsc", *self._roles]).items():
            for _ in range(count - len(self.live(role))):
                self.start(role)
        pids = {process.pid for _, process in self.processes if process.poll() is None}
        until(lambda: {service.pid for service in self.services()} == pids)

    def services(self):
        try:
            return self.client.services()
        except NetmimoError:
            return []


class ForkedStack(Stack):
    """Quicker to start, but its processes share memory. Its `log` is a path."""

    def _launch(self, arguments):
        return Forked(arguments, self._environment, stderr=self._log)
