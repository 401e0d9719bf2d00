"""How `--vary` and `--seeds` are written."""

import re
from decimal import Decimal
from typing import Any

from netmimo.errors import InputError
from netmimo.scenario.document import parse_document
from netmimo.studies.sweeps.plan import MAX_RUNS

_NUMBER = r"\s*([+-]?(?:\d{1,18}\.?\d{0,18}|\.\d{1,18})(?:[eE][+-]?\d{1,2})?)\s*"


def parse_vary(texts: list[str]) -> dict[str, list[Any]]:
    """From `KEY=A,B,C` or `KEY=FIRST:LAST:STEP`."""
    vary = {}
    for text in texts:
        key, equals, values = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise InputError(f"--vary {text}: write KEY=A,B,C, such as network.power_dbm=25,30,35")
        if key in vary:
            raise InputError(f"--vary: {key} is given twice")
        vary[key] = _parse_values(key, values)
    return vary


def parse_seeds(text: str) -> int | list[int]:
    """A count, or seeds and inclusive ranges such as `1,5,10-14`."""
    if re.fullmatch(r"\s*[0-9]{1,19}\s*", text):
        return int(text)
    seeds: list[int] = []
    for part in text.strip().removesuffix(",").split(","):
        match = re.fullmatch(r"\s*([0-9]{1,19})(?:-([0-9]{1,19}))?\s*", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise InputError(f"--seeds {text}: write a count, or seeds such as 1,5,10-14")
        seeds += range(int(match[1]), int(match[2] or match[1]) + 1)[: MAX_RUNS + 1 - len(seeds)]
    return seeds


def _parse_values(key: str, text: str) -> list[Any]:
    if match := re.fullmatch(":".join([_NUMBER] * 3), text):
        first, last, step = map(Decimal, match.groups())
        if not step or not 0 <= (last - first) / step < MAX_RUNS:
            raise InputError(f"--vary {key}: steps of {step} do not lead from {first} to {last}")
        steps = (first + count * step for count in range(int((last - first) / step) + 1))
        return [int(value) if value == int(value) else float(value) for value in steps]
    if re.fullmatch(f"{_NUMBER}:{_NUMBER}", text):
        raise InputError(f"--vary {key}: a range is FIRST:LAST:STEP")
    values: list[Any] = parse_document(f"[{text}]", f"--vary {key}")
    bracketed = len(values) == 1 and isinstance(values[0], list) and not text.endswith(",")
    return values[0] if bracketed else values
