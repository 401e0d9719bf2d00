"""YAML and JSON text to plain values.

Values are built from the parser's events, because PyYAML's own loader reads `1e7` as text and
`010` as eight, lets a repeated key win silently, and puts no bound on nesting or aliases.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import yaml

from netmimo.errors import InputError

MAX_DEPTH = 16
MAX_VALUES = 200_000

_INTEGER = re.compile(r"[+-]?[0-9][0-9_]{0,40}")
_FLOAT = re.compile(r"[+-]?(?:[0-9][0-9_]{0,40}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_WORDS = {
    **dict.fromkeys(("", "~", "null")),
    "true": True,
    "false": False,
    ".nan": float("nan"),
    ".inf": float("inf"),
    "-.inf": float("-inf"),
}


def parse_document(text: str, label: str) -> Any:
    """The value of a YAML or JSON text. `label` names it in errors."""
    if text.lstrip().startswith("{"):
        try:
            return json.loads(text, object_pairs_hook=lambda pairs: _unique(pairs, label))
        except json.JSONDecodeError as error:
            if label.lower().endswith(".json"):
                raise InputError(f"{label}, line {error.lineno}: {error.msg}") from None
        except InputError:
            raise
        except (RecursionError, ValueError):
            pass  # Too deep, or a huge number: the YAML route says which.
    try:
        events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        return _Builder(events, label).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        tabs = "; indent with spaces, not tabs" if re.search(r"(?m)^ *\t", text) else ""
        raise InputError(f"{label}, line {line}: not valid YAML: {error.problem}{tabs}") from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(f"{label} holds characters that YAML does not allow") from None


def _unique(pairs: list[tuple[str, Any]], label: str) -> dict[str, Any]:
    mapping = {}
    for key, value in pairs:
        if key in mapping:
            raise InputError(f"{label}: the key {key[:100]} is given twice")
        mapping[key] = value
    return mapping


def _scalar(event: yaml.ScalarEvent) -> Any:
    text = event.value
    if event.style or event.tag == "tag:yaml.org,2002:str":
        return text
    if _INTEGER.fullmatch(text):
        return int(text.replace("_", ""))
    if _FLOAT.fullmatch(text):
        return float(text.replace("_", ""))
    return _WORDS.get(text.lower(), text)


class _Builder:
    def __init__(self, events: Iterator[Any], label: str) -> None:
        self._events = events
        self._label = label
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def document(self) -> Any:
        value = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                found = self._value(next(self._events), 0)
                if found is not None and value is not None:
                    raise self._error(event, "a second document starts here; give only one")
                value = value if found is None else found
        return value

    def _value(self, event: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH}")
        before = self._values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"*{event.anchor} names no finished anchor")
            value, size = self._anchors[event.anchor]
            self._count(event, size)
            return value
        if event.tag and not re.fullmatch(r"tag:yaml\.org,2002:[a-z]+", event.tag):
            raise self._error(event, f"the tag {event.tag} is not supported")
        self._count(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._members()]
        else:
            value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key in self._members():
            if not isinstance(key, yaml.ScalarEvent):
                raise self._error(key, "a key must be a plain word")
            if key.value in mapping:
                raise self._error(key, f"the key {key.value[:100]} is given twice")
            mapping[key.value] = self._value(next(self._events), depth + 1)
        merged = mapping.get("<<")
        for base in merged if isinstance(merged, list) else [merged]:
            if isinstance(base, dict):
                mapping.pop("<<", None)
                mapping = base | mapping
        return mapping

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _count(self, event: Any, values: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise self._error(event, f"more than the limit of {MAX_VALUES:,} values")

    def _error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self._label}, line {event.start_mark.line + 1}: {problem}")
