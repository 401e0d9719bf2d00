"""Roles in a forked process that leaves no trace, so that a policy can be tried before its run."""

import hashlib
import inspect
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from netmimo.jit import ArrayRecord
from netmimo.jit.cache import cache_folder
from netmimo.policies.building import is_plug_in
from netmimo.policies.interface.base import Policy

_PATIENCE_S = 20
_OUTSIDE = ("socket.connect", "socket.sendto", "subprocess.Popen", "os.system")
_ON_PATHS = ("os.remove", "os.rename", "os.mkdir", "os.rmdir", "os.truncate")


class FailedError(Exception):
    """A role raised an error."""


class AbandonedError(Exception):
    """The process died or stood still, or its policy reached outside it. That shows nothing."""


class RoleProcess:
    """The process starts from a copy of this one, with class attributes and globals of its own."""

    def __init__(self, builders: dict[str, Callable[[], Any]]) -> None:
        self._pipe, far_end = Pipe()
        with warnings.catch_warnings(action="ignore"):  # Of threads, which it never waits for.
            self._pid = os.fork()
        if self._pid == 0:
            try:
                _serve(far_end, builders)
            finally:
                os._exit(0)
        far_end.close()

    def call(self, role: str, method: str | Callable[..., Any], *arguments: Any) -> Any:
        """A method of the role, or a function of it."""
        try:
            self._pipe.send((role, method, arguments))
            if not self._pipe.poll(_PATIENCE_S):
                raise AbandonedError
            answer = self._pipe.recv()
        except (OSError, EOFError):
            raise AbandonedError from None
        if isinstance(answer, FailedError):
            raise answer
        return answer

    def close(self) -> None:
        self._pipe.close()
        with suppress(OSError):
            os.kill(self._pid, signal.SIGKILL)
            os.waitpid(self._pid, 0)


def _serve(pipe: Connection, builders: dict[str, Callable[[], Any]]) -> None:
    _confine(pipe.fileno())
    np.random.seed()
    roles: dict[str, Any] = {}
    while True:
        name, method, arguments = pipe.recv()
        try:
            role = roles[name] = roles.get(name) or builders[name]()
            if callable(method):
                answer = method(role, *arguments)
            else:
                answer = getattr(role, method)(*arguments)
        except Exception as error:
            answer = FailedError(str(error))
        pipe.send(answer)


def _confine(kept: int) -> None:
    """Silence the files that are open, and end the process rather than touch any other."""
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in map(int, os.listdir("/dev/fd")):
        if descriptor != kept:
            os.dup2(nowhere, descriptor)
    sys.stdout = sys.stderr = os.fdopen(nowhere, "w")
    sys.dont_write_bytecode = True
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    caches = (str(cache_folder()), "__pycache__")

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            path, _, flags = arguments
            writes = flags & (os.O_WRONLY | os.O_RDWR) and not isinstance(path, int)
        else:
            writes = event in _ON_PATHS
        if event in _OUTSIDE or (writes and not any(c in str(arguments[0]) for c in caches)):
            os._exit(0)

    sys.addaudithook(audit)


def own_marks(role: Any) -> dict[str, bytes]:
    """A hash of each attribute of the role's policy that no checkpoint holds."""
    policy = role.policy
    saved = [policy.setup, policy.memory, policy.user_memory]
    saved += [*policy.memory.values(), *policy.user_memory.values()]
    return _marks({f"self.{name}": value for name, value in vars(policy).items()}, saved)


def shared_marks(role: Any) -> dict[str, bytes]:
    """Likewise for what instances share in one process: class attributes and globals."""
    found: dict[str, Any] = {}
    for kind in type(role.policy).__mro__:
        if issubclass(kind, Policy) and is_plug_in(kind):
            found |= {f"{kind.__name__}.{name}": value for name, value in vars(kind).items()}
            for method in filter(inspect.isfunction, vars(kind).values()):
                with suppress(ValueError):  # A variable that has no value yet.
                    names = inspect.getclosurevars(method)
                    found |= {**names.globals, **names.nonlocals}
    return _marks(found, [])


def _marks(values: dict[str, Any], left_out: list[Any]) -> dict[str, bytes]:
    marks = {}
    for name, value in values.items():
        # Records are the built-in policies' scratch space, or views of their memory.
        if not isinstance(value, ArrayRecord) and not any(value is each for each in left_out):
            with suppress(Exception):
                marks[name] = hashlib.sha256(pickle.dumps(value)).digest()
    return marks
