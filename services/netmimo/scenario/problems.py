"""Turns pydantic's complaints into messages that name the dotted key."""

import reprlib
from collections.abc import Iterable, Iterator
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from netmimo.errors import InputError
from netmimo.scenario.hints import stem, suggestions
from netmimo.scenario.hints import suggest as suggest

_MOST_PROBLEMS = 20
_COMMON_WORDS = ("name", "options", "pattern", "profile", "weights", "samples", "resolution")
_ALSO_CALLED = {
    # The field's other names for a key. They hold only within the key's own section.
    word: keys.split()
    for words, keys in {
        "user": "network.users_per_cell network.users",
        "user sector, user site, user station": "network.users_per_cell",
        "site, station, base station": "network.cells network.sites",
        "isd, inter site distance": "network.cell_radius_m",
        "max power": "network.peak_power_dbm network.power_dbm",
        "cooperate, cooperative, comp": "network.cooperation",
        "path, filename, file name": "network.sites.file network.users.file network.gains.file",
        "freeze": "policy.frozen",
        "tilt": "network.antenna.downtilt_deg",
        "frequency, carrier frequency, carrier freq, freq, fc": "channel.carrier_hz",
        "los, nlos": "channel.line_of_sight",
        "model, path loss model, pathloss model": "channel.path_loss",
        "velocity, user speed": "channel.speed_m_per_s",
        "csi error": "channel.estimation_error",
        "harq retries, harq retransmission": "link.harq_attempts",
        "rate, load, arrival rate": "traffic.packets_per_s traffic.xr.rate_bps",
        "packet size, mean packet size, packet size bytes": "traffic.mean_packet_bytes",
        "buffer, buffer size": "traffic.buffer_packets traffic.buffer_bytes",
        "file size": "traffic.ftp3.file_bytes",
        "deadline": "traffic.delay_budget_s",
        "scheduler": "policy.name",
        "slot length, slot duration": "slot_s",
    }.items()
    for word in map(" ".join, map(stem, words.split(", ")))
}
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


def unknown_key(root: type[BaseModel], parents: list[str], name: str) -> str:
    """Say that a key is unknown, and which one was probably meant."""
    keys = list(dotted_keys(root))
    prefix = "".join(f"{part}." for part in parents if not part.isdigit())
    if "." in name and prefix + name in keys:
        return "unknown key; in a file, write a dotted key as nested keys"
    below = [key for key in keys if key.startswith(prefix)]
    siblings = [key[len(prefix) :] for key in below if "." not in key[len(prefix) :]]
    # The keys of a file, an outage or a class mean nothing away from their own section.
    files = tuple(key.removesuffix("content") for key in keys if key.endswith(".content"))
    apart = (*files, *_lists_of_sections(root))
    inner, anywhere = (
        _by_last_part(key for key in some if not key.startswith(apart)) for some in (below, keys)
    )
    # Nor does a word that many sections could use, such as the model of a channel.
    elsewhere = {
        last: found
        for last, found in anywhere.items()
        if last not in _COMMON_WORDS and len(found) == 1
    }
    here = {sibling: [prefix + sibling] for sibling in siblings}
    places = (here, inner, elsewhere)
    candidates = (
        *(known.get(name.lower(), []) for known in places),
        [key for key in _ALSO_CALLED.get(" ".join(stem(name)), ()) if key in below],
        *(
            [key for near in suggestions(name, known, in_part=known is here) for key in known[near]]
            for known in places
        ),
    )
    if meant := next(filter(None, candidates), None):
        return f"unknown key; did you mean {' or '.join(meant)}?"
    return f"unknown key; the keys here are {', '.join(siblings)}"


def _by_last_part(keys: Iterable[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for key in keys:
        found.setdefault(key.rpartition(".")[2], []).append(key)
    return found


def _lists_of_sections(model: type[BaseModel]) -> Iterator[str]:
    """The dotted prefix of each."""
    for name, field in model.model_fields.items():
        if inner := section_under(model, name):
            listed = list in leaf_types(field.annotation)
            yield from (
                f"{name}.{rest}" for rest in ([""] if listed else _lists_of_sections(inner))
            )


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
