"""Lets a forked process that may not write to the cache leave its compiling to its parent."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from numba.core import event

_KERNELS: dict[tuple[str, str], Any] = {}


def _name(dispatcher: Any) -> tuple[str, str]:
    return dispatcher.py_func.__module__, dispatcher.py_func.__qualname__


def enrol(dispatcher: Any) -> None:
    _KERNELS[_name(dispatcher)] = dispatcher


class MissingKernelError(Exception):
    """Its arguments are a kernel's module and name, and the types that it was called with."""

    def compile(self) -> bool:
        """Whether this process has gained the kernel, so that its next fork will have it."""
        module, name, types = self.args
        try:
            import_module(module)
            dispatcher = _KERNELS[module, name]
            known = len(dispatcher.signatures)
            dispatcher.compile(types)
        except Exception:  # Such as wrong types, which the real call will report.
            return False
        return len(dispatcher.signatures) > known


@contextmanager
def reporting_missing(report: Callable[[MissingKernelError], None]) -> Iterator[None]:
    """Call `report` before one of our kernels that is not in the cache starts to compile."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, start: Any) -> None:
            dispatcher = start.data["dispatcher"]
            if _KERNELS.get(name := _name(dispatcher)) is dispatcher:
                report(MissingKernelError(*name, tuple(start.data["args"])))

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
