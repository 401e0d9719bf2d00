"""95% intervals for the means of one run, whose slots are correlated.

The variance of a mean is the series' spectrum at frequency zero, over its length. The squares of
the batch means' k slowest cosine components estimate that with k degrees of freedom, so Student's
t applies, as it does to k + 1 long batches. The more alike neighbouring batches are, the fewer
components are used, and each is scaled up by what a first-order autoregression's spectrum loses
at its frequency. A run worth fewer than five independent batches is too short to tell.
"""

import math

import numpy as np

from netmimo.arrays import Floats
from netmimo.results.window import Window

LEAST_BATCHES = 16
MOST_COMPONENTS = 16
_LEAST_COMPONENTS = 3
# Beside their quick memory, queues have a faint, long one that only the slowest components show.
_MOST_QUEUE_COMPONENTS = 5
_LEAST_INDEPENDENT_BATCHES = 5
_LEAST_SLOTS = 256
_LEAST_EVENTFUL_BATCHES = 5
# A run that misses the rare long queues has both a low mean and a narrow interval.
_SKEW_ALLOWANCE = 1.15


def queue_memory(queue: Floats) -> float:
    """The correlation of neighbouring batches' queues. Delays and drops follow the queues, whose
    long memory the noise of single packets would hide."""
    return likeness_of(queue - queue.mean()) if queue.size and np.ptp(queue) else 0.0


def ratio_interval(
    window: Window, above: Floats, below: Floats, memory: float | None
) -> float | None:
    """The half-width for a figure. `memory` is the queues', or None if it does not follow them."""
    width = _over_window(window, above, below, memory)
    return width if width is None or memory is None else _SKEW_ALLOWANCE * width


def is_eventful(events: Floats) -> bool:
    return bool(np.count_nonzero(events) >= _LEAST_EVENTFUL_BATCHES)


def power_intervals(window: Window) -> list[float | None]:
    ones = np.ones(window.batch_slots.size)
    return [_over_window(window, power_w, ones) for power_w in window.batch_power_w]


def ratio_half_width(above: Floats, below: Floats, memory: float | None = None) -> float | None:
    """For sum(above) / sum(below), given each batch's part of both; by the delta method.

    `memory` is the correlation of neighbouring batches in the queues, if they drive this series.
    """
    count = above.size
    if count < LEAST_BATCHES or not is_eventful(above):
        return None
    if not below.sum() > 0:
        return None
    ratio = above.sum() / below.sum()
    residuals = (above - ratio * below) / below.mean()
    if not np.isfinite(residuals).all():
        return None
    if np.abs(residuals).max() <= 1e-9 * abs(ratio):
        return 0.0
    likeness = likeness_of(residuals)
    slowest = max(likeness, memory or 0.0)
    independent_batches = count * (1 - slowest) / (1 + slowest)
    if independent_batches < _LEAST_INDEPENDENT_BATCHES:
        return None
    most = MOST_COMPONENTS if memory is None else _MOST_QUEUE_COMPONENTS
    components = min(max(int(independent_batches / 2), _LEAST_COMPONENTS), most)
    return student(components, 0.025) * float(standard_error(residuals, components, likeness))


def likeness_of(residuals: Floats) -> float:
    """The correlation of neighbours, less the bias of its plain estimate."""
    plain = float(residuals[1:] @ residuals[:-1] / (residuals @ residuals))
    return max(plain + (1 + 3 * plain) / residuals.size, 0.0)


def standard_error(series: Floats, components: int, likeness: float = 0.0) -> Floats:
    """Of the mean along the last axis. `likeness` is the correlation of neighbours."""
    count = series.shape[-1]
    angles = np.arange(1, components + 1) * np.pi / count
    squares = (series @ np.cos(np.outer(np.arange(count) + 0.5, angles))) ** 2
    fall = 1 + 4 * likeness * (np.sin(angles / 2) / (1 - likeness)) ** 2
    return np.asarray(np.sqrt(2 * np.mean(squares * fall, axis=-1)) / count)


def student(freedom: int, tail: float) -> float:
    """The value that Student's t exceeds with this probability."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 1 - tail))


def _over_window(
    window: Window, above: Floats, below: Floats, memory: float | None = None
) -> float | None:
    half_width = ratio_half_width(above, below, memory) if window.slots >= _LEAST_SLOTS else None
    if half_width is None:
        return None
    return half_width * math.sqrt(window.batch_slots.sum() / window.slots)
