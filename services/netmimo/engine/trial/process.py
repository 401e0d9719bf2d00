"""Roles in a forked process that leaves no trace, so that a policy can be tried before its run."""

import gc
import hashlib
import inspect
import os
import pickle
import signal
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from netmimo.engine.trial.confinement import confine
from netmimo.jit import ArrayRecord
from netmimo.jit.missing import MissingKernelError, reporting_missing
from netmimo.policies.building import is_plug_in
from netmimo.policies.interface.base import Policy

_PATIENCE_S, _STILL_S = 20, 0.25
_DEATHS = {
    "SIGSYS": "it opened a connection or started a process",
    "SIGSEGV": "it wrote to a memory map or to shared memory, or crashed",
}


class FailedError(Exception):
    """A role raised an error."""


class AbandonedError(Exception):
    """The trial cannot go on, for the reason given. That shows nothing about the policy."""


class RoleProcess:
    """The process starts from a copy of this one, with class attributes and globals of its own."""

    def __init__(self, builders: dict[str, Callable[[], Any]]) -> None:
        self._pipe, far_end = Pipe()
        with warnings.catch_warnings(action="ignore"):  # Of threads: see `_await_answer`.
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
            self._await_answer()
            answer = self._pipe.recv()
        except (OSError, EOFError):
            raise AbandonedError(_DEATHS.get(self.close(), "its process ended")) from None
        if isinstance(answer, FailedError | AbandonedError | MissingKernelError):
            raise answer
        return answer

    def close(self) -> str:
        """Returns the name of the signal that ended it, if one did."""
        self._pipe.close()
        pid, self._pid = self._pid, 0
        with suppress(OSError, ValueError):
            if pid:
                os.kill(pid, signal.SIGKILL)
                return signal.Signals(os.WTERMSIG(os.waitpid(pid, 0)[1])).name
        return ""

    def _await_answer(self) -> None:
        """A fork has none of the parent's threads, so work handed to their pool is never done."""
        deadline_s, before = time.monotonic() + _PATIENCE_S, None
        while not self._pipe.poll(_STILL_S):
            now = _sleeping_threads(self._pid)
            if now and now == before and not self._pipe.poll():
                raise AbandonedError(
                    "it slept, or waited for a thread or process that began before the trial"
                )
            if time.monotonic() > deadline_s:
                raise AbandonedError(f"one call took over {_PATIENCE_S} s")
            before = now


def _sleeping_threads(pid: int) -> list[str] | None:
    """How often each thread has gone to sleep; None unless all are asleep."""
    try:
        texts = [path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/status")]
    except OSError:
        return None
    if not all("State:\tS" in text for text in texts):
        return None
    return [line for text in texts for line in text.splitlines() if "ctxt_switches" in line]


def _serve(pipe: Connection, builders: dict[str, Callable[[], Any]]) -> None:
    def give_up(reason: Exception) -> None:
        """In answer to the call under way."""
        pipe.send(reason)
        os._exit(0)

    gc.freeze()  # The parent's rubbish is the parent's to finalise.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        confine(pipe.fileno())
    except OSError as error:
        pipe.recv()
        give_up(AbandonedError(str(error)))
    np.random.seed()
    roles: dict[str, Any] = {}
    with reporting_missing(give_up):  # What it compiled itself, it could not keep.
        while True:
            name, method, arguments = pipe.recv()
            try:
                role = roles[name] = roles.get(name) or builders[name]()
                if callable(method):
                    answer = method(role, *arguments)
                else:
                    answer = getattr(role, method)(*arguments)
            except Exception as error:
                answer = (AbandonedError if _was_denied(error) else FailedError)(str(error))
            pipe.send(answer)


def _was_denied(error: BaseException | None) -> bool:
    return error is not None and (isinstance(error, OSError) or _was_denied(error.__context__))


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
