"""What stations tell the controller and the managers, as the backhaul leaves it."""

import numpy as np

from netmimo.arrays import Bools, Floats, Ints, State, fill_state
from netmimo.bs.air import Air
from netmimo.bs.backhaul import Backhaul, ReportLink
from netmimo.bs.link import NrLink
from netmimo.bs.readings import Readings
from netmimo.bs.share import Share
from netmimo.messages import ClusterReport, QueueReport, manager_readings
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup


class Reports:
    """A field escapes the backhaul's faults unless it passes through `_carry`."""

    def __init__(
        self,
        setup: Setup,
        needs: Needs,
        share: Share,
        *,
        level: Ints,
        price_per_w: Floats,
        readings: Readings,
        air: Air,
        link: NrLink | None,
        backhaul: Backhaul | None,
    ) -> None:
        """`level` and `price_per_w` span the network, and their owners keep them true."""
        self._needs, self._share, self._level, self._price_per_w = needs, share, level, price_per_w
        self._readings, self._air, self._link, self._backhaul = readings, air, link, backhaul
        self._for_managers = manager_readings(setup, needs)
        self._lines = backhaul.report_links if backhaul else {}
        # Without faults or readings, a report holds the same arrays in every slot.
        self._vary = bool(backhaul or self._for_managers or needs.at_controller)
        self._queue_report: QueueReport | None = None
        self._cluster_report: ClusterReport | None = None

    def to_controller(self, slot: int, due: bool) -> QueueReport | None:
        """Call it in every slot: earlier reports move on even when none is `due`."""
        level, price_per_w, needs = self._level, self._price_per_w, self._needs
        held = dated = None
        if (backhaul := self._backhaul) is not None:
            arrives = backhaul.reaches_controller(slot) & due
            dated, level, held, price_per_w = self._carry(
                slot, backhaul.to_controller, arrives, np.zeros_like(arrives)
            )
        if not due:
            return None
        links = self._air.links(dated, within_reach=True) if needs.controller_channels else None
        if self._queue_report is None or self._vary:
            self._queue_report = QueueReport(
                level if needs.queues else np.zeros_like(level),
                None if links is None else price_per_w,
                links,
                **self._read(slot, needs.at_controller, held),
            )
        return self._queue_report

    def to_managers(self, slot: int, pattern: Ints) -> ClusterReport:
        """`pattern` is the one in force."""
        level, price_per_w, needs = self._level, self._price_per_w, self._needs
        held = dated = None
        if (backhaul := self._backhaul) is not None:
            on_site = backhaul.managed_on_site(pattern)[self._share.stations]
            dated, level, held, price_per_w = self._carry(
                slot, backhaul.to_managers, backhaul.reaches_manager(slot), on_site
            )
        channel = self._air.from_serving(level, dated)
        if self._link is not None:
            level = self._link.screen(slot, level, held)
        links = self._air.links(dated, within_reach=False) if needs.all_channels else None
        report = self._cluster_report
        if report is None or self._vary or report.pattern is not pattern:
            self._cluster_report = report = ClusterReport(
                pattern,
                level if needs.queues else np.zeros_like(level),
                price_per_w,
                channel,
                links,
                **self._read(slot, self._for_managers, held),
            )
        return report

    def state(self) -> State:
        """The reports that are on their way, and those that their receivers hold."""
        state: State = {}
        for name, link in self._lines.items():
            for kind, line in (("user", link.users), ("station", link.stations)):
                state[f"{kind}/sent_to_{name}"] = line.sent
                state[f"{kind}/held_by_{name}"] = line.held
        return state

    def restore(self, slot: int, saved: State) -> None:
        """From this share's rows. A policy may have come to ask for readings since they were
        saved. The reports that are on their way then take those as they stand."""
        completed = {}
        for name, link in self._lines.items():
            readings = self._readings.measure(slot, link.readings)
            for key in {f"user/sent_to_{name}", f"user/held_by_{name}"} & saved.keys():
                completed[key] = link.complete(saved[key], readings)
        fill_state(self.state(), saved | completed)

    def _carry(
        self, slot: int, link: ReportLink, arrives: Bools, on_site: Bools
    ) -> tuple[Ints, Ints, dict[str, Floats], Floats]:
        """What the receiver holds: the slots that it dates from, levels, readings and prices."""
        share, price_per_w = self._share, self._price_per_w.copy()
        readings = self._readings.measure(slot, link.readings)
        sent = [self._level[share.users].astype(np.float64), *readings.values()]
        dated, (level, *held), price_per_w[share.stations] = link.carry(
            slot, sent, price_per_w[share.stations], arrives, on_site
        )
        readings = dict(zip(readings, held, strict=True))
        return dated, share.by_user(level.astype(np.int64)), readings, price_per_w

    def _read(
        self, slot: int, names: tuple[str, ...], held: dict[str, Floats] | None
    ) -> dict[str, Floats]:
        """The readings as a faulty backhaul has left them, or else as they stand."""
        readings = self._readings.measure(slot, names) | (held or {})
        return {name: self._share.by_user(readings[name]) for name in names}
