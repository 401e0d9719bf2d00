"""Modified largest weighted delay first: proportional fair, times the oldest packet's age."""

import math
from dataclasses import replace

import numpy as np

from netmimo.arrays import Floats
from netmimo.policies.builtin.proportional_fair import ProportionalFair
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.options import Option
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import ControllerView, ManagerView

_LATE_SHARE = 0.01  # that a satisfied user may have


def _no_budget_missing(setup: Setup, needs: Needs) -> str | None:
    none = (np.isfinite(setup.load.budget_s) | setup.load.saturated).all()
    return "while every user has a budget or a full buffer" if none else None


class MLwdf(ProportionalFair):
    """Proportional fair, times the age of a user's oldest packet over its delay budget."""

    reads = ProportionalFair.reads
    _declared_options = ProportionalFair._declared_options | {
        "default_budget_s": Option(0.3, idle=_no_budget_missing, between=(1e-6, 1_000_000))
    }

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        budget_s = setup.load.budget_s
        self._budget_s = np.where(np.isfinite(budget_s), budget_s, self.options["default_budget_s"])

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        return replace(super().needs(setup), oldest_age_s=True)

    def metric(self, view: ControllerView | ManagerView) -> Floats:
        """The age is that at the slot's end. A full buffer has none, and keeps the plain metric.

        The age stops at the budget, as where late packets are discarded. A user who is offered
        more than its link can carry would otherwise come to outbid everyone.
        """
        age_s = np.minimum(view.oldest_age_s, self._budget_s) + self.setup.scenario.slot_s
        delay = -math.log(_LATE_SHARE) / self._budget_s * age_s
        return super().metric(view) * np.where(self.setup.load.saturated, 1.0, delay)
