"""Whether each column of numbers is a link of its own, or several describe one.

Columns of one link are its beams, its rays, or measures of it such as uplink and downlink.
"""

import math
import re

import numpy as np

from netmimo.arrays import Floats
from netmimo.inputs.gains.readings import SITE, Readings
from netmimo.inputs.tables.names import squashed, words
from netmimo.inputs.tables.sheet import counted, listed
from netmimo.scenario.file_keys import GainSource

_NUMBERED = r"[\W_]*(?:index|idx|id|no)?[\W_]*\d+"
_BEAM = re.compile(rf"(?:ssb[\W_]*)?(?:beam|ssb){_NUMBERED}", re.IGNORECASE)
_RAY = re.compile(rf"(?<![a-z])(?:ray|mpc|tap|multipath){_NUMBERED}", re.IGNORECASE)
_PATH = re.compile(rf"(?<![a-z])(?:ray|mpc|tap|(?:multi)?path|cluster){_NUMBERED}", re.IGNORECASE)
_OF_RAYS = re.compile("rays?|mpcs?|taps?|multipath|paths|delays?|dly|tau|toa|[ad]o[ad]|phases?")
# Words that tell what is measured, and how, but not from which site.
_LEVEL = "(ss)?rsrp|rscp|rssi?|rxlev|level|signal|strength|power|pwr|gain|(path)?loss|pl|dbm?"
_UPLINK = "ul|uplink"
_ASPECT = (
    f"{_LEVEL}|{_UPLINK}|dl|downlink|up|down|link|path|fwd|forward|rev|reverse|local|remote|tx|rx"
    "|min|max|mean|avg|average|median|std|raw|filtered|meas(ured)?|pred(icted)?|sim(ulated)?"
    "|est(imated)?|model(l?ed)?"
)
# One end of a link, or one of its antennas. Any of these may also be a site of its own.
_END = re.compile(
    r"\b(gateway|gw|node|device|bs|base|ue|ap|sta|client|server|mobile|phone|peer|master|slave"
    r"|(ant|antenna|chain|port|branch) \d+)\b"
)


def find_parts(readings: Readings, source: GainSource) -> None:
    """Give each column of a beam or a ray the name of its site."""
    report = readings.report
    labelled = readings.users if readings.transposed else readings.site_of_column
    count = len(readings.rows if readings.transposed else readings.titles)

    def all_fit(pattern: re.Pattern[str]) -> bool:
        return bool(labelled) and all(map(pattern.search, labelled))

    if source.rays or (source.rays is None and not source.beams and all_fit(_RAY)):
        pattern, part, rule, readings.adds = _PATH, "ray", "whose powers add", True
    elif source.beams or (source.beams is None and all_fit(_BEAM)):
        pattern, part, rule = _BEAM, "beam", "of which the best counts"
    else:
        return _doubt_parts(readings, source, count, all_fit(_PATH))
    sites = [""] * count
    if all_fit(pattern):
        sites = [pattern.sub("", name).strip(" _-.,:()") for name in labelled]
    if readings.transposed:
        readings.users = sites
    else:
        readings.site_of_column = sites
    readings.in_parts = True
    report.facts.append(
        f"{counted(count, part)} of {counted(len(set(sites)), 'site')}, {rule} "
        f"({report.key}.{part}s)"
    )


def _doubt_parts(readings: Readings, source: GainSource, count: int, named_paths: bool) -> None:
    report = readings.report
    if count < 2 or source.is_array:
        return
    if source.beams is None and re.search("beam|ssb", readings.words, re.IGNORECASE):
        report.warn(
            f"speaks of beams, but is read as a matrix of sites; set {report.key}.beams to "
            "true for one site at its best beam, or to false to confirm this"
        )
    labelled = readings.users if readings.transposed else readings.site_of_column
    stems = {re.sub(r"\d", "", squashed(name)) for name in labelled}
    if source.rays is False or len(stems) > 1 or any(re.fullmatch(SITE, stem) for stem in stems):
        return
    said = words(" ".join([readings.words, *report.variables]))
    if _is_ranked(readings.values.T if readings.transposed else readings.values):
        sign = "gives each user's values in order of strength"
    elif named_paths or (not labelled and any(map(_OF_RAYS.fullmatch, said))):
        sign = "speaks of rays"
    else:
        return
    report.warn(
        f"{sign}, but is read as {count:,} sites; set {report.key}.rays to true to add them up as "
        "one site's rays, or to false to confirm this"
    )


def _is_ranked(values: Floats) -> bool:
    """Whether every row is sorted, as would come by chance less than once in a thousand files."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(values, axis=1)
    rising, falling = (steps > 0).sum(axis=1), (steps < 0).sum(axis=1)
    if rising.any() and falling.any():
        return False
    return sum(math.lgamma(count + 2) for count in (rising + falling).tolist()) > math.log(2000)


def require_one_column_a_site(readings: Readings) -> None:
    """Names that differ only in what was measured, as `rssi_ul` and `rssi_dl` do, are one site."""
    report, names = readings.report, list(dict.fromkeys(readings.site_of_column))
    sites = {
        name: " ".join(word for word in words(name[:200]) if not _is_made_of(_ASPECT, word))
        for name in names
    }
    groups = _sharing(sites)
    uplinks = [name for name in names if _speaks_of(_UPLINK, name)]
    if not groups and 0 < len(uplinks) < len(names):
        groups = [[uplinks[0], next(name for name in names if name not in uplinks)]]
    # Alone, `up` and `down` may well be the names of two sites.
    likely = any(_speaks_of(f"{_LEVEL}|{_UPLINK}", name) for each in groups[:1] for name in each)
    groups = groups or _sharing({name: _END.sub("", site).strip() for name, site in sites.items()})
    if not groups:
        return
    problem = (
        f"the columns {listed(groups[0])} may be measures of one link, or different sites; list "
        f"the downlink's column of each site in {report.key}.site_columns, or name it as "
        "columns.value in a log"
    )
    if likely:
        raise report.error(problem)
    report.warn(f"{problem}. They are read as sites")


def _sharing(sites: dict[str, str]) -> list[list[str]]:
    """The groups of different names that stand for one site."""
    groups: dict[str, list[str]] = {}
    for name, site in sites.items():
        groups.setdefault(site, []).append(name)
    return [names for names in groups.values() if len(set(map(squashed, names))) > 1]


def _is_made_of(pattern: str, word: str) -> bool:
    return len(word) < 30 and re.fullmatch(f"({pattern})+", word) is not None


def _speaks_of(pattern: str, name: str) -> bool:
    aspects = (word for word in words(name[:200]) if _is_made_of(_ASPECT, word))
    return any(re.search(f"^({pattern})|({pattern})$", word) for word in aspects)
