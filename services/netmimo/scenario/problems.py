"""Turns pydantic's complaints into messages that name the dotted key."""

import reprlib
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from netmimo.errors import InputError

_MOST_PROBLEMS = 20
_WORDING = {
    "model_type": "should hold keys and values",
    "dict_type": "should hold keys and values",
    "tuple_type": "should be a list",
    "float_parsing": "should be a plain number",
    "float_type": "should be a number",
    "int_parsing": "should be a whole number",
    "int_type": "should be a whole number",
    "int_from_float": "should be a whole number",
    "bool_parsing": "should be true or false",
    "bool_type": "should be true or false",
    "string_type": "should be text",
}


def leaf_types(annotation: Any) -> Iterator[Any]:
    """Every type, container and literal value that an annotation mentions."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is None:
        yield annotation
    elif origin is Literal:
        yield from (value for value in arguments if isinstance(value, str))
    elif origin is Annotated:
        yield from leaf_types(arguments[0])
    else:
        if origin not in (Union, UnionType):
            yield origin
        for argument in arguments[1:] if origin is dict else arguments:
            yield from leaf_types(argument)


def sections_in(kinds: Iterable[Any]) -> list[type[BaseModel]]:
    return [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]


def section_under(model: type[BaseModel], name: str) -> type[BaseModel] | None:
    """The section that a key holds, alone or in a list."""
    return next(iter(sections_in(leaf_types(model.model_fields[name].annotation))), None)


def dotted_keys(model: type[BaseModel]) -> Iterator[str]:
    for name in model.model_fields:
        yield name
        if inner := section_under(model, name):
            yield from (f"{name}.{key}" for key in dotted_keys(inner))


def suggest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` most likely means: one that it begins, or a near spelling."""
    by_lower = {choice.lower(): choice for choice in choices}
    word = word.lower()[:100]
    begun = [choice for choice in by_lower if len(word) > 2 and choice.startswith(word)]
    close = get_close_matches(word, begun, 1, 0) or get_close_matches(word, by_lower, 1)
    return by_lower[close[0]] if close else None


def unknown_key(root: type[BaseModel], parents: list[str], name: str) -> str:
    """Say that a key is unknown, and which one was probably meant."""
    keys = list(dotted_keys(root))
    prefix = "".join(f"{part}." for part in parents if not part.isdigit())
    if "." in name and prefix + name in keys:
        return "unknown key; in a file, write a dotted key as nested keys"
    siblings = [key[len(prefix) :] for key in keys if key.startswith(prefix)]
    siblings = [key for key in siblings if "." not in key]
    # The first key of each name wins, as the schema lists the most used ones first.
    elsewhere = {key.rpartition(".")[2]: key for key in reversed(keys)}
    if name.lower() in elsewhere:
        return f"unknown key; did you mean {elsewhere[name.lower()]}?"
    if near := suggest(name, siblings):
        return f"unknown key; did you mean {prefix}{near}?"
    if near := suggest(name, elsewhere):
        return f"unknown key; did you mean {elsewhere[near]}?"
    return f"unknown key; the keys here are {', '.join(siblings)}"


def explain(error: ValidationError, root: type[BaseModel]) -> InputError:
    found = [(_path(root, each["loc"]), each) for each in error.errors()[: 10 * _MOST_PROBLEMS]]
    problems: dict[str, str] = {}
    # Each branch of a union complains. The one that got furthest has the user's meaning.
    for path, each in sorted(found, key=lambda pair: pair[1]["type"].endswith("_type")):
        if any(len(other) > len(path) and other[: len(path)] == path for other, _ in found):
            continue
        cause = each.get("ctx", {}).get("error")
        if isinstance(cause, InputError) and cause.problems:
            problems.update((".".join([*path, key]), text) for key, text in cause.problems)
        else:
            problems.setdefault(".".join(path), _message(root, path, each))
    return InputError.at_keys(list(problems.items())[:_MOST_PROBLEMS])


def _path(root: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    """A location without the labels that pydantic gives to the branches of a union."""
    path: list[str] = []
    model: type[BaseModel] | None = root
    free_key_next = False
    for part in location:
        if isinstance(part, int) or free_key_next:
            path.append(str(part)[:100])
            free_key_next = False
        elif model is not None and "[" not in part:
            path.append(part[:100])
            if part in model.model_fields:
                free_key_next = dict in leaf_types(model.model_fields[part].annotation)
                model = section_under(model, part)
    return path or [str(part)[:100] for part in location]


def _message(root: type[BaseModel], path: list[str], problem: ErrorDetails) -> str:
    kind, value = problem["type"], problem["input"]
    if kind == "extra_forbidden":
        return unknown_key(root, path[:-1], path[-1])
    if kind == "missing":
        return "is required"
    if kind == "value_error":
        return str(problem["ctx"]["error"])
    if path == ["format_version"]:
        return f"this netmimo reads scenario format 1, not {reprlib.repr(value)}; upgrade it"
    text = _WORDING.get(kind) or problem["msg"].removeprefix("Input ")
    shown = "null" if value is None else reprlib.repr(value)
    return f"{text[0].lower()}{text[1:]} (got {shown})"
