"""A class's fields as its source describes them, for `help()` and for the reference page."""

import ast
import inspect
import re
import textwrap
from typing import Any, NamedTuple, TypeVar

_Class = TypeVar("_Class", bound=type)
_WRITTEN: dict[type, str] = {}


class Entry(NamedTuple):
    name: str
    kind: str  # its annotation
    shape: str
    meaning: str


def documented(cls: _Class) -> _Class:
    """Add the fields to a class's docstring. Its source is read only once that is asked for."""
    text = inspect.cleandoc(cls.__doc__ or "")
    _WRITTEN[cls] = "" if text.startswith(f"{cls.__name__}(") else text  # A dataclass's default.
    lazy: Any = _Docstring(cls)
    cls.__doc__ = lazy if type(cls) is type else lazy.__get__(None, cls)  # For help() on an enum.
    return cls


def summary(cls: type) -> str:
    """The docstring as it was written."""
    return _WRITTEN[cls]


def entries(cls: type) -> list[Entry]:
    """Fields, the members of an enumeration, and properties.

    A field is described by the string under it or the comment after it, which starts with the
    shape of an array.
    """
    source = textwrap.dedent(inspect.getsource(cls))
    lines, (definition,) = source.splitlines(), ast.parse(source).body
    assert isinstance(definition, ast.ClassDef)
    found = []
    for node, after in zip(definition.body, [*definition.body[1:], None], strict=True):
        if isinstance(node, ast.FunctionDef) and node.returns:
            if not any("property" in ast.unparse(each) for each in node.decorator_list):
                continue
            name, kind, text = node.name, ast.unparse(node.returns), ast.get_docstring(node) or ""
        elif isinstance(node, ast.AnnAssign | ast.Assign):
            if isinstance(node, ast.AnnAssign):
                name, kind = ast.unparse(node.target), ast.unparse(node.annotation)
            else:
                name, kind = ast.unparse(node.targets[0]), ast.unparse(node.value)
            text = lines[node.lineno - 1].partition("  # ")[2]
            if isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant):
                text = str(after.value.value)
        else:
            continue
        if not name.startswith("_"):
            parts = re.fullmatch(r"(\([^)]*\))? ?(.*)", " ".join(text.split()))
            assert parts
            found.append(Entry(name, kind, parts[1] or "", parts[2]))
    return found


class _Docstring:
    def __init__(self, cls: type) -> None:
        self._cls, self.written = cls, summary(cls)

    def __get__(self, instance: object, owner: type) -> str:
        try:
            found = entries(self._cls)
        except OSError:  # Installed without its source.
            return self.written
        lines = [self.written, ""]
        for name, kind, shape, meaning in found:
            lines.append(f"{name}: {kind} {shape}".rstrip())
            lines += textwrap.wrap(meaning, 88, initial_indent="    ", subsequent_indent="    ")
        return "\n".join(lines)
