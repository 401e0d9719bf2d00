"""Whether a headline figure is still on its way to a steady value.

A figure *drifts* if the first half of the measured slots differs from the second by a share that
matters, and by more than chance allows. Chance is judged from the second half alone, less its
trend, since a transient would pass for noise.
"""

from collections.abc import Iterator

import numpy as np

from netmimo.arrays import Floats
from netmimo.results.figures import FIGURES
from netmimo.results.intervals import LEAST_BATCHES, likeness_of, standard_error, student
from netmimo.results.result import Result
from netmimo.results.tally import User
from netmimo.results.totals import Totals
from netmimo.results.window import Window

_LEAST_SLOTS = 256
_FALSE_ALARMS = 0.001  # for each figure and direction
_COMPONENTS = 8
_FAR_RATIO = 1.25
_LAG_RATIO, _LEAST_HELD = 1.5, 3  # of waiting to delays, with so many packets queued on average
_LEAST_EVENTS = 200  # packets behind a figure
# Changes between the halves that matter. The slowest users are known less well anyway.
_OF_RATES, _OF_TAILS = 0.05, 0.15


def drift_warnings(result: Result, window: Window, by_batch: Totals) -> list[str]:
    return _between_halves(result, window, by_batch) or _delay_lags(result, window)


def _delay_lags(result: Result, window: Window) -> list[str]:
    """A queue that takes longer than the run to pass through can be steady, while the only
    packets to leave it are those that came when it was short."""
    totals = window.users.sum(axis=0)
    # A discarded packet has waited, but has no delay.
    if not result.mean_delay_s or totals[User.DISCARDED] or window.slots < _LEAST_SLOTS:
        return []
    ratio = totals[User.QUEUE_PACKETS] / totals[User.DELAY_SLOTS]
    if ratio < _LAG_RATIO or totals[User.QUEUE_PACKETS] < _LEAST_HELD * window.slots:
        return []
    return [
        f"Still drifting: by Little's law the queues imply {ratio:.1f} times the mean delay, as "
        "the packets that wait longest have not left yet. Raise warmup_slots and slots."
    ]


def _between_halves(result: Result, window: Window, by_batch: Totals) -> list[str]:
    scenario = result.scenario
    scripted = scenario.traffic.profile or scenario.backhaul.outages
    if scripted or window.slots < _LEAST_SLOTS or window.batch_slots.size < LEAST_BATCHES:
        return []
    facts = [
        f"{name} {'rose' if change > 0 else 'fell'} by {abs(change):.0%}"
        for name, above, below, least in _figures(result, window, by_batch)
        if (change := sure_change(above, below)) is not None and abs(change) > least
    ]
    if not facts:
        return []
    return [
        "Still drifting: from the first half of the measured slots to the second, "
        f"{' and '.join(facts)}. The figures depend on the run's length; raise warmup_slots and "
        "slots."
    ]


def sure_change(above: Floats, below: Floats) -> float | None:
    """Of sum(above) / sum(below) between the halves, as a share, if chance cannot explain it."""
    half = above.size // 2
    early, late = slice(None, half), slice(-half, None)
    if not (np.isfinite(above).all() and min(above[early].sum(), below[early].sum()) > 0):
        return None
    if not below[late].sum() > 0:
        return None
    before, after = (above[part].sum() / below[part].sum() for part in (early, late))
    residuals, time = (above - after * below)[late] / below[late].mean(), np.arange(half)
    residuals -= np.polyval(np.polyfit(time, residuals, 1), time)
    components = min(_COMPONENTS, half - 1)
    likeness = min(likeness_of(residuals), 0.9) if residuals.any() else 0.0
    # Taking the trend out has emptied the slowest component. Noise grows with the level.
    error = standard_error(residuals, components, likeness) * np.sqrt(components / (components - 1))
    error *= np.hypot(1, max(before / after, 1) if after > 0 else 1)
    sure = abs(after - before) > student(components - 1, _FALSE_ALARMS) * error
    return float(after / before - 1) if sure or _far_apart(above, below) else None


def _far_apart(above: Floats, below: Floats) -> bool:
    """Whether no batch of the first quarter comes near any of the last. A steep fall is curved,
    and its bend would pass for noise."""
    ratios = above[below > 0] / below[below > 0]
    if (count := ratios.size // 4) < LEAST_BATCHES // 4:
        return False
    low, high = sorted((ratios[:count], ratios[-count:]), key=np.mean)
    return bool(high.min() > _FAR_RATIO * low.max())


def _figures(
    result: Result, window: Window, totals: Totals
) -> Iterator[tuple[str, Floats, Floats, float]]:
    """Each with its parts batch by batch, and the least change that matters."""
    slots = window.batch_slots
    full = np.flatnonzero([bool(user.saturated) for user in result.users])
    packets = totals[User.DELIVERED] + totals[User.DROPPED]
    if full.size:
        bits = window.batch_bits[full]
        yield "the full buffers' throughput", bits.sum(axis=0), slots, _OF_RATES
        served = bits[bits.sum(axis=1) > 0]
        if len(served) > 1:
            slowest = served[np.argsort(served.sum(axis=1))[: -(-len(served) // 10)]]
            yield "the slowest tenth's throughput", slowest.sum(axis=0), slots, _OF_TAILS
    if _is_recorded(result):
        return
    if enough := packets.sum() >= _LEAST_EVENTS:
        yield "perceived throughput", totals[User.PERCEIVED_BITS_PER_SLOT], packets, 2 * _OF_RATES
    for figure in FIGURES.values():
        # A growing backlog has its own warning.
        if figure.drift and (not figure.needs_packets or (enough and result.stable)):
            yield f"the {figure.title.lower()}", *figure.by_batch(totals), figure.drift


def _is_recorded(result: Result) -> bool:
    """A trace's load changes as it did, however long the warm-up."""
    return any(kind.model == "trace" for kind in result.scenario.traffic.by_class())
