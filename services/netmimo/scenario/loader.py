"""Scenarios from presets, files and dotted settings."""

import base64
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from netmimo.errors import InputError
from netmimo.scenario.document import parse_document
from netmimo.scenario.file_keys import Source
from netmimo.scenario.files import GUESSED_ENCODING, decode, looks_garbled, read_file
from netmimo.scenario.files import source_bytes as source_bytes
from netmimo.scenario.problems import explain, leaf_types, section_under, suggest, unknown_key
from netmimo.scenario.schema import Scenario

_PRESETS = Path(__file__).parent / "presets"
_ORIGIN_KEYS = ("file", "content", "content_base64")


def preset_names() -> list[str]:
    """The built-in scenarios, the default first."""
    names = (path.stem for path in _PRESETS.glob("*.yaml"))
    return sorted(names, key=lambda name: (name != "paper", name))


def load_scenario(
    source: str | Path = "paper", overrides: Sequence[str] | Mapping[str, Any] = ()
) -> Scenario:
    """Load a preset by name, or a YAML or JSON file.

    `overrides` are `KEY=VALUE` texts, or a mapping from dotted keys to values. A path in the
    file is relative to the file; a path in an override is relative to the working directory.
    A preset's own files come embedded.
    """
    preset = isinstance(source, str) and source in preset_names()
    path = _PRESETS / f"{source}.yaml" if preset else Path(os.path.expanduser(source))
    if not preset and not os.path.exists(path):
        near = suggest(str(source), preset_names())
        hint = f"did you mean {near}?" if near else f"the presets are {', '.join(preset_names())}"
        raise InputError(f"{str(source)!r} is neither a file nor a preset; {hint}")
    data = _with_paths_from(path.absolute().parent, _read_document(path), Scenario)
    data.setdefault("name", path.stem[:200])
    if preset:
        data = embed_files(parse_scenario(data)).model_dump(exclude_unset=True)
    # An override may mend the file, so the two are validated together.
    return parse_scenario(_applied(data, _parse_overrides(overrides)))


def parse_scenario(data: Mapping[str, Any]) -> Scenario:
    """Validate plain data. The error's `problems` pair each dotted key with its message."""
    try:
        return Scenario.model_validate(data)
    except ValidationError as error:
        raise explain(error, Scenario) from None


def parse_setting(text: str) -> tuple[str, Any]:
    """Split `KEY=VALUE`, and read the value as YAML."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f"{text!r} should be KEY=VALUE, such as network.power_dbm=35")
    if key.lower().rpartition(".")[2] in ("name", "file") and value[:1] not in ("'", '"', ""):
        return key, value  # Paths and names may hold characters that YAML reserves.
    return key, parse_document(value, key)


def with_settings(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    """A validated copy with dotted keys changed."""
    return parse_scenario(_applied(scenario.model_dump(exclude_unset=True), list(settings.items())))


def embed_files(scenario: Scenario) -> Scenario:
    """A copy that carries the content of every file it names, and so repeats anywhere."""
    for key, found in _sources(scenario):
        if not found.embedded:
            scenario = _replaced(scenario, key.split("."), _embedded(key, found))
    return scenario


def require_embedded(scenario: Scenario) -> None:
    """Refuse a scenario that would make this process open a path."""
    message = "a server opens no paths; send the file as content or content_base64"
    problems = [(f"{key}.file", message) for key, found in _sources(scenario) if not found.embedded]
    if problems:
        raise InputError.at_keys(problems)


def _read_document(path: Path) -> dict[str, Any]:
    text, encoding = decode(read_file(path), str(path))
    # Text pasted from a page has no-break spaces, which YAML takes for letters.
    pasted = r"(?m)(?:^ *|:|-)\xa0[ \xa0]*"
    data = parse_document(re.sub(pasted, lambda m: m[0].replace("\xa0", " "), text), str(path))
    if encoding == GUESSED_ENCODING and looks_garbled(str(data)):
        raise InputError(f"{path} is in an unknown code page; save it with the encoding UTF-8")
    if data is None:
        raise InputError(f"{path} is empty; write at least one key, or {{}} for the defaults")
    if isinstance(data, dict) and "digest" in data and "scenario" in data:
        data = data["scenario"]  # A result repeats its run.
    if not isinstance(data, dict):
        raise InputError(f"{path} is not a scenario: it should hold keys, such as `slots: 2000`")
    return _lowered(data)


def _with_paths_from(folder: Path, data: Any, model: type[BaseModel]) -> Any:
    """A section's data with every relative path made to start at `folder`."""
    if issubclass(model, Source) and isinstance(data, str):
        data = {"file": data}
    if not isinstance(data, Mapping):
        return data
    data = _lowered(data)
    for name in data.keys() & model.model_fields.keys():
        if inner := section_under(model, name):
            data[name] = _with_paths_from(folder, data[name], inner)
    file, *contents = (data.get(key) for key in _ORIGIN_KEYS)
    if issubclass(model, Source) and file and isinstance(file, str) and contents == [None, None]:
        forms = [str(folder / os.path.expanduser(f)) for f in (file, file.replace("\\", "/"))]
        data["file"] = next(filter(os.path.exists, forms), forms[0])
    return data


def _parse_overrides(overrides: Sequence[str] | Mapping[str, Any]) -> list[tuple[str, Any]]:
    if isinstance(overrides, Mapping):
        return list(overrides.items())
    texts = [overrides] if isinstance(overrides, str) else overrides
    return [parse_setting(text) for text in texts]


def _applied(data: Mapping[str, Any], settings: list[tuple[str, Any]]) -> dict[str, Any]:
    changed = dict(data)
    for key, value in settings:
        changed = _put(changed, Scenario, [], str(key).split("."), value)
    keys = {str(key).lower() for key, value in settings if value is not None}
    if keys & {"traffic.trace", "traffic.trace.file"} and "traffic.model" not in keys:
        changed = _put(changed, Scenario, [], ["traffic", "model"], "trace")
    return changed


def _lowered(data: Mapping[str, Any]) -> dict[str, Any]:
    lowered = {str(key).lower(): value for key, value in data.items()}
    return lowered if len(lowered) == len(data) else dict(data)  # Validation names the clash.


def _put(
    held: Any, model: type[BaseModel], parents: list[str], parts: list[str], value: Any
) -> dict[str, Any]:
    """A copy of one section's data, with the key at `parts` set."""
    if isinstance(held, BaseModel):
        held = held.model_dump(exclude_unset=True)
    if isinstance(held, str | Path) and issubclass(model, Source):
        held = {"file": held}
    data = _lowered(held) if isinstance(held, Mapping) else {}
    name, rest = parts[0].lower(), parts[1:]
    key = ".".join([*parents, *parts])
    if name not in model.model_fields:
        raise InputError.at(key, unknown_key(Scenario, parents, parts[0]))
    kinds = set(leaf_types(model.model_fields[name].annotation))
    inner, path, old = section_under(model, name), [*parents, name], data.get(name)
    if rest and dict in kinds:
        value = {**(old if isinstance(old, Mapping) else {}), ".".join(rest): value}
    elif rest and isinstance(old, list) and rest[0] in map(str, range(len(old))):
        index = int(rest[0])
        if rest[1:] and inner:
            value = _put(old[index], inner, [*path, rest[0]], rest[1:], value)
        value = [*old[:index], value, *old[index + 1 :]]
    elif rest and inner and list not in kinds:
        value = _put(old, inner, path, rest, value)
    elif rest:
        raise InputError.at(key, f"unknown key; set {'.'.join(path)} as a whole")
    elif inner and isinstance(value, Mapping) and kinds == {inner}:
        for inner_key, item in value.items():  # A section keeps the keys that are not named.
            old = _put(old, inner, path, str(inner_key).split("."), item)
        value = old
    elif name in _ORIGIN_KEYS and value is not None:
        # Left in place, the old content would win over a new path.
        data = {key: item for key, item in data.items() if key not in _ORIGIN_KEYS[1:]}
    return {**data, name: value}


def _sources(section: BaseModel, prefix: str = "") -> Iterator[tuple[str, Source]]:
    for name, value in section:
        if isinstance(value, Source):
            yield prefix + name, value
        elif isinstance(value, BaseModel):
            yield from _sources(value, f"{prefix}{name}.")


def _replaced(section: Any, parts: list[str], value: Source) -> Any:
    inner = _replaced(getattr(section, parts[0]), parts[1:], value) if parts[1:] else value
    return section.model_copy(update={parts[0]: inner})


def _embedded(key: str, source: Source) -> Source:
    try:
        data = source_bytes(source)
    except InputError as error:
        raise InputError.at(f"{key}.file", str(error)) from None
    if data.isascii() and b"\x00" not in data:
        content = {"content": data.decode()}
    else:
        content = {"content_base64": base64.b64encode(data).decode()}
    return source.model_copy(update={"file": Path(source.file or "").name, **content})
