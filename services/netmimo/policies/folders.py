"""Loads a policy's file, and the modules beside it that it imports, as a private package.

Their imports of each other are rewritten to that package's name, which follows from the folder and
the code. So two folders never mix, an edit is never missed, and `sys.path` is left alone.
"""

import ast
import hashlib
import importlib.util
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

_PREFIX = "netmimo_policy_"


@dataclass(frozen=True)
class Folder:
    """The code as it was read. It is pickled whole, so a worker needs none of the files."""

    package: str
    sources: dict[str, tuple[str, bytes]]  # each module's path and text, by its dotted name

    def install(self) -> None:
        """Forgets the modules of an earlier load, whose globals a run may have changed."""
        for name in [name for name in sys.modules if name.partition(".")[0] == self.package]:
            del sys.modules[name]
        _FINDER.folders[self.package] = self
        if _FINDER not in sys.meta_path:
            sys.meta_path.insert(0, _FINDER)


def load_file(path: Path) -> ModuleType:
    path = path.resolve()
    main = path.stem if _is_free(path.stem) else "_main"
    sources = {main: (str(path), path.read_bytes())}
    pending = [main]
    while pending:
        name = pending.pop()
        file, text = sources[name]
        for imported in imported_names(text, name, file.endswith("__init__.py")):
            if imported not in sources and (found := _sibling(path, imported)):
                sources[imported] = found
                pending.append(imported)
    digest = hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()
    Folder(_PREFIX + digest[:16], sources).install()
    return importlib.import_module(f"{_PREFIX}{digest[:16]}.{main}")


def folder_of(module: str) -> Folder | None:
    return _FINDER.folders.get(module.partition(".")[0])


def imported_names(text: bytes, module: str, is_package: bool) -> Iterator[str]:
    """Every dotted name that the code's import statements may load, wherever they stand."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):  # Importing it will say so.
        return
    package = module.split(".")[: None if is_package else -1]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            paths = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) - node.level + 1] if node.level else []
            start = start + (node.module.split(".") if node.module else [])
            paths = [[*start, alias.name] for alias in node.names]
        else:
            continue
        for parts in paths:
            yield from (".".join(parts[: count + 1]) for count in range(len(parts)))


def _is_free(name: str) -> bool:
    """Whether a file may have this name without hiding a library from itself."""
    return name.isidentifier() and name not in sys.modules and not importlib.util.find_spec(name)


def _sibling(main: Path, name: str) -> tuple[str, bytes] | None:
    top = name.partition(".")[0]
    # What the caller has imported stays shared with it, as in any Python program.
    if top in sys.stdlib_module_names or (top in sys.modules and not _is_elsewhere(top, main)):
        return None
    place = main.parent.joinpath(*name.split("."))
    for file in (place / "__init__.py", place.with_name(f"{place.name}.py")):
        if file.is_file() and (file != main or _is_free(top)):
            return str(file), file.read_bytes()
    if place.is_dir() and (name != top or _is_free(top)):  # A package without __init__.py.
        return str(place / "__init__.py"), b""
    return None


def _is_elsewhere(top: str, main: Path) -> bool:
    """Whether the loaded module of this name is another than the one beside the policy."""
    file = getattr(sys.modules[top], "__file__", None)
    beside = (main.parent / f"{top}.py", main.parent / top / "__init__.py")
    return top != "netmimo" and file is not None and Path(file).resolve() not in beside


class _Redirect(ast.NodeTransformer):
    def __init__(self, folder: Folder) -> None:
        self._package, self._names = folder.package, folder.sources

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.ImportFrom:
        if not node.level and (node.module or "").partition(".")[0] in self._names:
            node.module = f"{self._package}.{node.module}"
        return node

    def visit_Import(self, node: ast.Import) -> list[ast.stmt]:
        statements: list[ast.stmt] = []
        for alias in node.names:
            top = alias.name.partition(".")[0]
            if top not in self._names:
                statements.append(ast.Import([alias]))
                continue
            name = f"{self._package}.{alias.name}"
            statements.append(ast.Import([ast.alias(name, alias.asname or top)]))
            if not alias.asname and top != alias.name:  # `import a.b` binds a.
                statements.append(ast.Import([ast.alias(f"{self._package}.{top}", top)]))
        return [ast.copy_location(statement, node) for statement in statements]


class _Finder:
    def __init__(self) -> None:
        self.folders: dict[str, Folder] = {}

    def __reduce__(self) -> str:
        return "_FINDER"

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if (folder := self.folders.get(package)) is None or module not in ("", *folder.sources):
            return None
        loader: Any = self
        if not module:
            return ModuleSpec(name, loader, is_package=True)
        file = folder.sources[module][0]
        spec = ModuleSpec(name, loader, origin=file, is_package=file.endswith("__init__.py"))
        spec.has_location = True
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        package, _, name = module.__name__.partition(".")
        if name:
            file, text = (folder := self.folders[package]).sources[name]
            tree = ast.fix_missing_locations(_Redirect(folder).visit(ast.parse(text, file)))
            exec(compile(tree, file, "exec", dont_inherit=True), vars(module))


_FINDER = _Finder()
