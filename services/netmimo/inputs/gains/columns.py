"""What the names and the values of columns say of whether they are gains."""

import re
from fnmatch import fnmatchcase

import numpy as np

from netmimo.arrays import Floats
from netmimo.inputs.account import every
from netmimo.inputs.gains.readings import SITE, SITE_NAME, USER, USER_NAME, is_coded
from netmimo.inputs.positions import POSITION_ROLES
from netmimo.inputs.tables.names import squashed, words
from netmimo.inputs.tables.table import Table

CORNER = f"{USER}{SITE}|{SITE}{USER}|{USER_NAME}|{SITE_NAME}"
# Whole names that are never a site's. `north` and `east` may well be.
_OTHER = re.compile(
    f"{POSITION_ROLES['latitude']}|{POSITION_ROLES['longitude']}|(ue|user|rx|pos)?[xyz]k?m?"
    "|(east|north)ingm?|id|name|index|no|unnamed0|time.*|date.*|(height|alt|altitude)m?|speed.*"
    f"|weight|packetspers|(serving|best).*|total|sum|mean|average|max|min|{CORNER}"
    "|.*(coord|distance|rsrq|sinr|bitrate|throughput|timestamp|arfcn).*"
)
_OTHER_WORD = re.compile("snr|cqi|lat|lon|lng|dist|hdop|heading|azimuth|altitude|elevation")


def columns_called(table: Table, names: list[str | int]) -> set[int]:
    """By name, by pattern or by number."""
    return {column for name in names for column in _called(table, name)}


def _called(table: Table, name: str | int) -> list[int]:
    if isinstance(name, int) or name in table.names or not set("*?") & set(name):
        return [table.index(name)]
    pattern = name.casefold().replace("[", "[[]")
    found = [c for c, each in enumerate(table.names) if fnmatchcase(each.casefold(), pattern)]
    if not found:
        has = every(table.names) if table.names else "not named"
        raise table.report.error(f"has no column like {name!r}; its columns are {has}")
    return found


def is_other(name: str) -> bool:
    return bool(_OTHER.fullmatch(squashed(name)) or any(map(_OTHER_WORD.fullmatch, words(name))))


def typical(values: Floats, missing: list[float]) -> float | None:
    known = values[np.isfinite(values) & ~is_coded(values, missing)]
    return float(np.median(known)) if len(known) else None
