"""The wall clock of a slot loop: its rate, its latency and its pacing."""

import time

import numpy as np

from netmimo.results.fields import Latency
from netmimo.scenario.schema import Scenario

_EDGES_S = 1e-6 * 1.02 ** np.arange(1100)
_PENDING_SLOTS = 4096


class SlotClock:
    """Call `start` before each slot and `stop` after it.

    The first slot is left out, unless it is the only one: it loads or compiles the kernels.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._slot_s, self._paced = scenario.slot_s, scenario.output.paced
        self._counts = np.zeros(_EDGES_S.size + 1, dtype=np.int64)
        self._pending_s: list[float] = []
        self._overruns = self._slots = 0
        self._started_s = self._stopped_s = self._first_s = self._due_s = self._opening_s = 0.0

    def start(self) -> None:
        self._started_s = time.perf_counter()

    def stop(self) -> float:
        """Returns how long to wait, in seconds, to keep a paced run to the clock."""
        self._stopped_s = now_s = time.perf_counter()
        self._slots += 1
        if self._slots == 1:
            self._first_s, self._opening_s = now_s, now_s - self._started_s
            self._due_s = now_s
            return 0.0
        self._pending_s.append(now_s - self._started_s)
        if len(self._pending_s) >= _PENDING_SLOTS:
            self._flush()
        if not self._paced:
            return 0.0
        # After a stall, catch up by a few slots at most instead of racing.
        self._due_s = max(self._due_s + self._slot_s, now_s - 10 * self._slot_s)
        return max(self._due_s - now_s, 0.0)

    @property
    def slots_per_s(self) -> float:
        if self._slots < 2:
            return 1 / self._opening_s if self._slots else 0.0
        return (self._slots - 1) / (self._stopped_s - self._first_s)

    def latency(self) -> Latency | None:
        self._flush()
        reached = np.cumsum(self._counts)
        if not reached[-1]:
            return None
        bins = reached.searchsorted(np.array([0.5, 0.95, 0.99]) * reached[-1])
        p50_s, p95_s, p99_s = _EDGES_S[np.minimum(bins, _EDGES_S.size - 1)]
        share = self._overruns / reached[-1]
        return Latency(p50_s=p50_s, p95_s=p95_s, p99_s=p99_s, overrun_share=share)

    def _flush(self) -> None:
        taken_s = np.array(self._pending_s)
        self._counts += np.bincount(_EDGES_S.searchsorted(taken_s), minlength=self._counts.size)
        self._overruns += int((taken_s > self._slot_s).sum())
        self._pending_s.clear()
