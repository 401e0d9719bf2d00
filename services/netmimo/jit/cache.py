"""A disk cache of compiled kernels that cannot go stale, and that processes fill only once.

numba's own notices a change in a kernel's file but not in a callee's, and takes a copied or touched
file for a changed one. Here the key is a hash of all that a kernel can reach.
Only this package uses numba's private names: check it when numba is upgraded.
"""

import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from enum import EnumMeta
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys

# A process that froze while compiling must not hold up the others for good.
_LONGEST_WAIT_S = 120


@cache
def cache_folder() -> Path | None:
    """Where compiled kernels are kept, or None if there is nowhere to write."""
    text = Path(__file__).with_name("records.py").read_bytes()  # It writes code into kernels.
    try:
        user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache / "netmimo")
        folder = root / hashlib.sha256(text + numba.__version__.encode()).hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


@cache
def fingerprint(dispatcher: Any) -> str:
    """A hash of a kernel's code and options, and of the kernels and constants that it names."""
    function = dispatcher.py_func
    parts = [
        function.__module__,
        repr((function.__defaults__, sorted(dispatcher.targetoptions.items()))),
        *_describe(function.__code__, function.__globals__),
    ]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:20]


def _describe(code: CodeType, names: dict[str, Any]) -> Iterator[str]:
    yield repr((code.co_code, code.co_names, code.co_varnames[: code.co_argcount]))
    for value in (*code.co_consts, *(names[name] for name in code.co_names if name in names)):
        if isinstance(value, CodeType):
            yield from _describe(value, names)
        elif hasattr(value, "py_func"):
            yield fingerprint(value)
        elif isinstance(value, EnumMeta):
            yield repr(list(value))
        elif isinstance(value, ModuleType):
            yield value.__name__
        else:
            yield repr(value.tolist() if isinstance(value, np.ndarray) else value)


def keep_on_disk(dispatcher: Any) -> None:
    if cache_folder() is not None:
        dispatcher._cache = _LazyCache(dispatcher)
        compile_now = dispatcher.compile

        def compile_once(signature: object) -> object:
            with dispatcher._cache.locks:
                return compile_now(signature)

        dispatcher.compile = compile_once


class _LazyCache:
    """Opened at a kernel's first call, when all that it names has been defined."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self.locks = ExitStack()
        self.cache_path = str(cache_folder())

    def load_overload(self, signature: object, context: object) -> object:
        if (found := self._load(signature, context)) is not None:
            return found
        from filelock import FileLock

        # Whoever holds the lock is compiling this very kernel: wait, and look again.
        name = f"{fingerprint(self._dispatcher)}.lock"
        with suppress(OSError):  # A timeout too.
            self.locks.enter_context(FileLock(Path(self.cache_path, name), _LONGEST_WAIT_S))
        return self._load(signature, context)

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):  # A full disk costs only the next start its time.
            self._files().save_overload(signature, compiled)

    def _load(self, signature: object, context: object) -> object:
        # `load_overload` first imports numba's whole compiler, which doubles a short run.
        with suppress(Exception):
            rtsys.initialize(context)
            return self._files()._load_overload(signature, context)
        with suppress(Exception):
            return self._files().load_overload(signature, context)
        return None

    def _files(self) -> Any:
        locator = _Locator(self.cache_path, fingerprint(self._dispatcher))
        keeper = type("Keeper", (CompileResultCacheImpl,), {"_locator_classes": [locator]})
        return type("Files", (FunctionCache,), {"_impl_class": keeper})(self._dispatcher.py_func)


class _Locator:
    """What numba asks to learn where a kernel's files are, and whether they are current."""

    def __init__(self, folder: str, key: str) -> None:
        self._folder, self._key = folder, key

    def from_function(self, function: object, file: str) -> "_Locator":
        self._py_file = file
        return self

    def get_cache_path(self) -> str:
        return self._folder

    def ensure_cache_path(self) -> None:
        os.makedirs(self._folder, exist_ok=True)

    def get_source_stamp(self) -> str:
        return self._key

    get_disambiguator = get_source_stamp
