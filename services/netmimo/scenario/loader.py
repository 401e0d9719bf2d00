"""Scenarios from presets, files and dotted settings."""

import base64
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from netmimo.arguments import checked, require
from netmimo.errors import InputError
from netmimo.scenario.document import parse_document
from netmimo.scenario.file_keys import ReplaySource, Source
from netmimo.scenario.files import (
    GUESSED_ENCODING,
    MAX_FILE_BYTES,
    decode,
    looks_garbled,
    read_file,
)
from netmimo.scenario.files import source_bytes as source_bytes
from netmimo.scenario.held_files import is_large_replay, sha256_of, size_bytes
from netmimo.scenario.problems import explain, section_under, suggest
from netmimo.scenario.schema import Scenario
from netmimo.scenario.settings import ORIGIN_KEYS, applied, given, lowered

_PRESETS = Path(__file__).parent / "presets"
ONLY_LOCALLY = "a replay of any length runs on this machine, without a gateway"

_Section = TypeVar("_Section", bound=BaseModel)
ScenarioLike = Scenario | Mapping[str, Any] | str | Path


def preset_names() -> list[str]:
    """The built-in scenarios, the default first."""
    names = (path.stem for path in _PRESETS.glob("*.yaml"))
    return sorted(names, key=lambda name: (name != "paper", name))


def as_scenario(source: ScenarioLike | None) -> Scenario:
    """A validated scenario from any form that the Python interface takes. None is the paper's."""
    if source is None:
        return Scenario()
    if isinstance(source, Scenario):  # `model_copy` validates nothing.
        return parse_scenario(given(source))
    if not isinstance(source, Mapping):
        return load_scenario(source)
    dotted = {key: value for key, value in source.items() if "." in str(key)}
    nested = {key: value for key, value in source.items() if key not in dotted}
    return parse_scenario(applied(Scenario, nested, dotted.items()))


@checked
def load_scenario(
    source: str | Path = "paper", overrides: Mapping[str, Any] | Sequence[str] | str = ()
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
    return parse_scenario(applied(Scenario, data, _parse_overrides(overrides)))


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
    return scenario.with_settings(settings)


def embed_files(scenario: Scenario) -> Scenario:
    """A copy that carries the content of every file it names, and so repeats anywhere."""
    for key, found in _sources(scenario):
        if not found.embedded:
            scenario = _replaced(scenario, key.split("."), _embedded(key, found))
    return scenario


def hold_files(scenario: Scenario) -> Scenario:
    """Like `embed_files`, but a large replay stays on disk, under its absolute path."""
    for key, found in _sources(scenario):
        if found.embedded:
            continue
        if is_large_replay(found):
            path = Path(found.file or "").expanduser().absolute()
            held = found.model_copy(update={"file": str(path)})
        else:
            held = _embedded(key, found)
        scenario = _replaced(scenario, key.split("."), held)
    return scenario


def pin_replay(scenario: Scenario, hashed: Callable[[ReplaySource], str] = sha256_of) -> Scenario:
    """A copy that gives the hash of a large replay, and so refuses the file once it changes."""
    source = scenario.channel.replay
    if not source or source.sha256 or not is_large_replay(source):
        return scenario
    try:
        pinned = source.model_copy(update={"sha256": hashed(source)})
    except InputError as error:
        raise InputError.at("channel.replay.file", str(error)) from None
    return _replaced(scenario, ["channel", "replay"], pinned)


def as_recorded(scenario: Scenario) -> Scenario:
    """What a result keeps of a scenario: all of it, but only a large replay's name and hash."""
    source = pin_replay(scenario).channel.replay
    if not source or (source.embedded and not is_large_replay(source)):
        return scenario
    keys = {"file": Path(source.file or "replay").name, "content_base64": None}
    return _replaced(scenario, ["channel", "replay"], source.model_copy(update=keys))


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
    return lowered(data)


def _with_paths_from(folder: Path, data: Any, model: type[BaseModel]) -> Any:
    """A section's data with every relative path made to start at `folder`."""
    if issubclass(model, Source) and isinstance(data, str):
        data = {"file": data}
    if not isinstance(data, Mapping):
        return data
    data = lowered(data)
    for name in data.keys() & model.model_fields.keys():
        if inner := section_under(model, name):
            data[name] = _with_paths_from(folder, data[name], inner)
    file, *contents = (data.get(key) for key in ORIGIN_KEYS)
    if issubclass(model, Source) and file and isinstance(file, str) and contents == [None, None]:
        forms = [str(folder / os.path.expanduser(f)) for f in (file, file.replace("\\", "/"))]
        data["file"] = next(filter(os.path.exists, forms), forms[0])
    return data


def _parse_overrides(overrides: Sequence[str] | Mapping[str, Any]) -> list[tuple[str, Any]]:
    if isinstance(overrides, Mapping):
        return list(overrides.items())
    texts = [overrides] if isinstance(overrides, str) else overrides
    return [parse_setting(require("each override", text, str)) for text in texts]


def _sources(section: BaseModel, prefix: str = "") -> Iterator[tuple[str, Source]]:
    for name, value in section:
        if isinstance(value, Source):
            yield prefix + name, value
        elif isinstance(value, BaseModel):
            yield from _sources(value, f"{prefix}{name}.")


def _replaced(section: _Section, parts: list[str], value: Source) -> _Section:
    inner = _replaced(getattr(section, parts[0]), parts[1:], value) if parts[1:] else value
    return section.model_copy(update={parts[0]: inner})


def _embedded(key: str, source: Source) -> Source:
    if is_large_replay(source) and size_bytes(source) > MAX_FILE_BYTES:
        raise InputError.at(
            f"{key}.file",
            f"{source.file} has {size_bytes(source) / 2**20:,.0f} MiB, which is too large to send "
            f"to the services; {ONLY_LOCALLY}",
        )
    try:
        data = source_bytes(source)
    except InputError as error:
        raise InputError.at(f"{key}.file", str(error)) from None
    if data.isascii() and b"\x00" not in data:
        content = {"content": data.decode()}
    else:
        content = {"content_base64": base64.b64encode(data).decode()}
    return source.model_copy(update={"file": Path(source.file or "").name, **content})
