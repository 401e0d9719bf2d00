"""A hash of all the code that a plug-in can reach, so that no run is reused after an edit."""

import hashlib
import importlib.util
import inspect
import sys
import sysconfig
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from netmimo.policies.folders import folder_of, imported_names

_INSTALLED = (sysconfig.get_path("purelib"), sysconfig.get_path("platlib"))


def code_digest(policy: type, extra: bytes = b"") -> str:
    """Follows imports through the user's code. Another installed package counts by its date."""
    own = {kind.__module__.partition(".")[0] for kind in policy.__mro__}
    pending = [name for kind in policy.__mro__ for name in (kind.__module__, *_named_by(kind))]
    seen, texts = set(), set()
    while pending:
        name = pending.pop()
        top = name.partition(".")[0]
        if name in seen or top == "netmimo" or top in sys.stdlib_module_names:
            continue
        seen.add(name)
        if folder := folder_of(name):
            for module, (file, text) in folder.sources.items():
                texts.add((module, text))
                names = imported_names(text, module, file.endswith("__init__.py"))
                pending += [n for n in names if n.partition(".")[0] not in folder.sources]
        elif (path := _file(name)) is not None:
            library = top not in own and str(path).startswith(_INSTALLED) and path.stem != top
            if library or path.suffix != ".py":
                texts.add((name, str(path.stat().st_mtime_ns).encode()))
            else:
                texts.add((name, text := path.read_bytes()))
                pending += [top, *imported_names(text, name, path.stem == "__init__")]
    parts = repr((policy.__qualname__, sorted(texts))).encode()
    return hashlib.sha256(parts + extra).hexdigest()


def _named_by(kind: type) -> Iterator[str]:
    """The modules that a class's methods use. One that was typed at a prompt has no file to say."""
    pending: list[Any] = [getattr(value, "__func__", value) for value in vars(kind).values()]
    seen = set()
    while pending:
        value = pending.pop()
        if id(value) in seen:
            continue
        seen.add(id(value))
        if isinstance(value, ModuleType):
            yield value.__name__
        elif isinstance(module := getattr(value, "__module__", None), str):
            yield module
            if inspect.isfunction(value) and module == kind.__module__ == "__main__":
                for name in _names(value.__code__):
                    if name in value.__globals__:
                        pending.append(value.__globals__[name])


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _file(name: str) -> Path | None:
    """Imports nothing."""
    file = getattr(sys.modules.get(name), "__file__", None)
    if file is None and (spec := _spec(name)) and spec.has_location:
        file = spec.origin
    return Path(file) if file and Path(file).is_file() else None


def _spec(name: str) -> ModuleSpec | None:
    parent = name.rpartition(".")[0]
    try:
        if not parent:
            return importlib.util.find_spec(name)
        above = _spec(parent)
        places = above and above.submodule_search_locations
        return PathFinder.find_spec(name, list(places)) if places else None
    except (ImportError, KeyError, ValueError):
        return None
