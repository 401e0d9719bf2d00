"""Changing a scenario's data by dotted keys."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from netmimo.errors import InputError
from netmimo.scenario.arrays import is_array
from netmimo.scenario.problems import leaf_types, section_under, unknown_key

ORIGIN_KEYS = ("file", "content", "content_base64")


def given(value: Any) -> Any:
    """A section as plain data, without the keys that were left to their defaults."""
    if isinstance(value, list):
        return [given(item) for item in value]
    if not isinstance(value, BaseModel):
        return value
    fields, named = type(value).model_fields, value.model_fields_set
    # A default list or dict may have been changed in place.
    return {k: given(item) for k, item in value if k in named or item != fields[k].default}


def applied(
    model: type[BaseModel], data: Mapping[str, Any], settings: Iterable[tuple[str, Any]]
) -> dict[str, Any]:
    """A copy of the data for `model`, with the settings made but not yet validated."""
    changed, keys = dict(data), set()
    for key, value in settings:
        changed = _put(model, changed, model, [], str(key).split("."), value)
        if value is not None:
            keys.add(str(key).lower())
    if keys & {"traffic.trace", "traffic.trace.file"} and "traffic.model" not in keys:
        changed = _put(model, changed, model, [], ["traffic", "model"], "trace")
    return changed


def lowered(data: Mapping[str, Any]) -> dict[str, Any]:
    plain = {str(key).lower(): value for key, value in data.items()}
    return plain if len(plain) == len(data) else dict(data)  # Validation names the clash.


def _put(
    root: type[BaseModel],
    held: Any,
    model: type[BaseModel],
    parents: list[str],
    parts: list[str],
    value: Any,
) -> dict[str, Any]:
    """A copy of one section's data, with the key at `parts` set."""
    if isinstance(held, BaseModel):
        held = given(held)
    if "file" in model.model_fields and (isinstance(held, str | Path) or is_array(held)):
        held = {"content" if is_array(held) else "file": held}
    data = lowered(held) if isinstance(held, Mapping) else {}
    name, rest = parts[0].lower(), parts[1:]
    key = ".".join([*parents, *parts])
    if name not in model.model_fields:
        raise InputError.at(key, unknown_key(root, parents, parts[0]))
    kinds = set(leaf_types(model.model_fields[name].annotation))
    inner, path, old = section_under(model, name), [*parents, name], data.get(name)
    if rest and dict in kinds:
        value = {**(old if isinstance(old, Mapping) else {}), ".".join(rest): value}
    elif rest and isinstance(old, list) and rest[0] in map(str, range(len(old))):
        index = int(rest[0])
        if rest[1:] and inner:
            value = _put(root, old[index], inner, [*path, rest[0]], rest[1:], value)
        value = [*old[:index], value, *old[index + 1 :]]
    elif rest and inner and list not in kinds:
        value = _put(root, old, inner, path, rest, value)
    elif rest:
        raise InputError.at(key, f"unknown key; set {'.'.join(path)} as a whole")
    elif inner and isinstance(value, Mapping) and kinds == {inner}:
        for inner_key, item in value.items():  # A section keeps the keys that are not named.
            old = _put(root, old, inner, path, str(inner_key).split("."), item)
        value = old
    elif name in ORIGIN_KEYS and value is not None:
        # Left in place, the old content would win over a new path.
        data = {key: item for key, item in data.items() if key not in ORIGIN_KEYS[1:]}
    return {**data, name: value}
