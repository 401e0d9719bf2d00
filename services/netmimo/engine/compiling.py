"""Compiling a local run's kernels on several cores."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from netmimo.jit import announcing
from netmimo.jit.cache import is_writable


@contextmanager
def compiling_on(cores: int) -> Iterator[None]:
    """Once a kernel is found missing, other processes compile those that a slot reaches later."""

    def start() -> None:
        for role in ("bs", "cm")[: cores - 1] if is_writable() else ():
            with suppress(OSError):
                other = subprocess.Popen(
                    [sys.executable, "-P", "-m", "netmimo.engine.warm_up", role],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )
                others.enter_context(other)
                others.callback(other.kill)

    with ExitStack() as others, announcing(start):
        yield
