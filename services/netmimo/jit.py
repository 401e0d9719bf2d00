"""The decorator for numba kernels, with a disk cache that cannot go stale.

numba notices a change in a kernel's own file but not in a callee's. So a kernel may call only
kernels, and read only constants, of its own file or of ``SHARED_FILES``, whose text is part of the
cache folder's name.
Kernels never use fastmath: results must not depend on how a processor fuses or orders sums.
"""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.runtime import rtsys

SHARED_FILES = (
    "jit.py",
    "radio/streams.py",
    "radio/precoding.py",
    "bs/tally.py",
    "policies/views.py",
)

COMPILE_NOTICE = "Compiling kernels. This happens once, and takes up to a minute."

_SCALARS = {float: numba.float64, int: numba.int64, bool: numba.boolean}
_Function = TypeVar("_Function", bound=Callable[..., Any])


@cache
def cache_folder() -> Path | None:
    """Where compiled kernels are kept, or None if there is nowhere to write."""
    package = Path(__file__).parent
    text = b"".join((package / name).read_bytes() for name in SHARED_FILES)
    try:
        user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache / "netmimo")
        folder = root / hashlib.sha256(text).hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


def _compile(function: _Function, **options: Any) -> _Function:
    folder = cache_folder()
    # numba reads the folder while it decorates, so the caller's own kernels are not affected.
    config: Any = numba.config
    callers_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        decorate = numba.njit(cache=folder is not None, error_model="numpy", **options)
        dispatcher = decorate(function)
    finally:
        config.CACHE_DIR = callers_folder
    _load_without_the_compiler(getattr(dispatcher, "_cache", None))
    return cast(_Function, dispatcher)


def _load_without_the_compiler(store: Any) -> None:
    """numba imports its whole compiler before it reads the cache, which doubles a short run."""
    if not hasattr(store, "_load_overload"):
        return
    usual = store.load_overload

    def load(signature: object, context: object) -> object:
        try:
            rtsys.initialize(context)
            return store._load_overload(signature, context)
        except Exception:
            return usual(signature, context)

    store.load_overload = load


def kernel(function: _Function) -> _Function:
    """Compile a function on its first call. It checks no bounds: validate before calling."""
    return _compile(function)


def lean(function: _Function) -> _Function:
    """Like `kernel`, for one that makes no array. Without reference counts a call costs half."""
    return _compile(function, _nrt=False)


def pinned(compiled: _Function) -> _Function:
    """Skip numba's look-up by argument types, which costs more than a small kernel's work.

    After the first call, the kernel's name in its module stands for that call's machine code.
    Only for private kernels that Python alone calls, always with the same types in C order.
    """
    dispatcher: Any = compiled
    function = dispatcher.py_func

    @wraps(function)
    def first_call(*arguments: object) -> object:
        kinds = [_SCALARS.get(hint) for hint in function.__annotations__.values()]
        types = [kind or numba.typeof(given) for kind, given in zip(kinds, arguments, strict=False)]
        entry = function.__globals__[function.__name__] = dispatcher.compile(tuple(types))
        return entry(*arguments)

    return compiled if os.environ.get("NETMIMO_UNPINNED") else cast(_Function, first_call)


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
