"""The decorators for numba kernels.

Kernels never use fastmath: results must not depend on how a processor fuses or orders sums.
Only this package uses numba's private names: check it before raising numba's upper bound.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from netmimo.errors import InputError
from netmimo.jit.dispatch import Kernel
from netmimo.jit.missing import enrol
from netmimo.jit.records import SCALARS
from netmimo.jit.records import ArrayRecord as ArrayRecord

COMPILE_NOTICE = "Compiling kernels. This happens once, and takes up to a minute."
_PLAIN = SCALARS | {bytes: numba.typeof(b"")}

_Function = TypeVar("_Function", bound=Callable[..., Any])

if numba.config.DISABLE_JIT:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but netmimo's kernels rely on the arithmetic of compiled code; "
        "unset it"
    )


def _compile(function: _Function, **options: Any) -> _Function:
    options |= {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = Kernel(function, {}, options)
    enrol(dispatcher)
    return cast(_Function, dispatcher)


def kernel(function: _Function) -> _Function:
    """Compile a function on its first call. It checks no bounds: validate before calling."""
    return _compile(function)


def lean(function: _Function) -> _Function:
    """Like `kernel`, for one that makes no array. Without reference counts a call costs half."""
    return _compile(function, _nrt=False)


def entry(compiled: _Function) -> _Function:
    """For a kernel that Python calls in every slot, and that takes only records, numbers and bytes.

    It skips numba's look-up by argument types, which costs more than a small kernel's work. That
    is safe, since each record is checked and each number converted on the way in. Other kernels
    cannot call it.
    """
    dispatcher: Any = compiled
    function, native = dispatcher.py_func, None
    hints = [hint for name, hint in function.__annotations__.items() if name != "return"]
    if not all(hint in _PLAIN or ArrayRecord in getattr(hint, "__mro__", ()) for hint in hints):
        raise TypeError(f"{function.__name__} should take only records and numbers")

    @wraps(function)
    def call(*arguments: Any) -> object:
        nonlocal native
        if native is None:
            given = zip(hints, arguments, strict=True)
            native = dispatcher.compile(tuple(_PLAIN.get(h) or a._numba_type_ for h, a in given))
            for name, module in list(sys.modules.items()):  # From now on they skip this call.
                if name.startswith("netmimo.") and vars(module).get(function.__name__) is call:
                    vars(module)[function.__name__] = native
        return native(*arguments)

    return cast(_Function, call)


def inline(function: _Function) -> _Function:
    """Like `kernel`, for a small helper whose body is copied into its callers' loops."""
    return _compile(function, inline="always")


unsigned: Any = numba.uint64
"""An index of this type spares a kernel the test for negative ones. Never add a signed one."""


@contextmanager
def announcing(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once, as soon as a kernel that is not in the cache starts to compile."""
    pending = [announce]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if pending:
                pending.pop()()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
