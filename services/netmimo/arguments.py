"""The arguments of public functions, held to their annotations."""

import inspect
import math
import numbers
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from functools import cache, wraps
from types import NoneType, UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

from netmimo.errors import InputError

_Parameters = ParamSpec("_Parameters")
_Returned = TypeVar("_Returned")

_NOUNS = {
    NoneType: "None",
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "a string",
    Mapping: "a dict",
    dict: "a dict",
}


class ArgumentError(InputError, TypeError):
    """An argument is of the wrong kind, for which Python's own functions raise TypeError."""


def checked(function: Callable[_Parameters, _Returned]) -> Callable[_Parameters, _Returned]:
    """Refuse, by name, an argument that is unknown, missing or not of its annotated kind.

    NumPy's scalars become Python's. The items of a collection are left to the function.
    """
    signature = cache(lambda: inspect.signature(function))
    title = function.__qualname__.removesuffix(".__init__")

    @wraps(function)
    def call(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Returned:
        parameters = signature().parameters
        try:
            bound = signature().bind(*args, **kwargs)
        except TypeError as error:
            names = ", ".join(name for name in parameters if name != "self") or "no arguments"
            raise ArgumentError(f"{title}: {error}; it takes {names}") from None
        for name, value in bound.arguments.items():
            parameter = parameters[name]
            if parameter.annotation is not parameter.empty:
                bound.arguments[name] = require(name, value, parameter.annotation)
        return function(*bound.args, **bound.kwargs)

    return call


def require(name: str, value: Any, annotation: Any) -> Any:
    """The value, if it is of the annotated kind."""
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        value = value.item()
    kinds = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else [annotation]
    if any(_fits(value, kind) for kind in kinds):
        return value
    nouns = list(dict.fromkeys(_noun(kind) for kind in kinds if kind is not NoneType))
    wanted = " or ".join(filter(None, [", ".join(nouns[:-1]), nouns[-1]]))
    raise ArgumentError(f"{name} should be {wanted}, not {_shown(value)}")


def _fits(value: Any, kind: Any) -> bool:
    base, inner = get_origin(kind) or kind, get_args(kind)
    if base is Any:
        return True
    if base is Literal:
        return isinstance(value, str) and value in inner
    if base is type:
        return isinstance(value, type) and issubclass(value, inner[0])
    if base is Callable:
        return _takes(value, len(inner[0]))
    if base is bool:
        return isinstance(value, int) and value in (0, 1)
    if base is int:
        return isinstance(value, int) and not isinstance(value, bool)
    if base is float:
        real = isinstance(value, numbers.Real) and not isinstance(value, bool)
        return real and not math.isnan(value)
    if base is str:
        return isinstance(value, str) and "\0" not in value
    if issubclass(base, os.PathLike):
        return isinstance(value, os.PathLike) and _fits(os.fspath(value), str)
    if _is_list(base):
        return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    return isinstance(value, base)


def _is_list(base: type) -> bool:
    return base.__module__ == "collections.abc" and not issubclass(base, Mapping)


def _takes(function: Any, count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except ValueError:  # Some built-in functions have no signature.
        return True
    except TypeError:
        return False
    return True


def _noun(kind: Any) -> str:
    base, inner = get_origin(kind) or kind, get_args(kind)
    if base is Literal:
        return " or ".join(map(repr, inner))
    if base is type:
        return f"a subclass of {inner[0].__name__}"
    if base is Callable:
        return f"a function of {len(inner[0])} argument{'s' * (len(inner[0]) != 1)}"
    if base in _NOUNS:
        return _NOUNS[base]
    if issubclass(base, os.PathLike):
        return "a path"
    return "a list" if _is_list(base) else f"a {base.__name__}"


def _shown(value: Any) -> str:
    if isinstance(value, type):
        return f"the class {value.__name__}"
    if inspect.isroutine(value):
        return f"the function {value.__name__}"
    if type(value).__module__ == "builtins":
        return reprlib.repr(value)
    return f"an instance of {type(value).__name__}"
