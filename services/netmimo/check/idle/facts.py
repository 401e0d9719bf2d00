"""What decides whether a key matters: the scenario as resolved, and what its policy declares."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netmimo.arrays import Floats
from netmimo.policies.interface.base import Needs, Policy
from netmimo.policies.interface.options import no_partners
from netmimo.policies.interface.setup import Setup
from netmimo.scenario.schema import Scenario


@dataclass(frozen=True)
class Facts:
    setup: Setup
    policy: type[Policy]
    needs: Needs
    key: str = ""
    """The dotted key in question, for a condition that several keys name."""

    @property
    def scenario(self) -> Scenario:
        return self.setup.scenario

    @property
    def under_policy(self) -> str:
        return f"under the policy {self.scenario.policy.name}"

    @property
    def built_in(self) -> bool:
        return self.policy.__module__.startswith("netmimo.policies.") and self.declares

    @property
    def declares(self) -> bool:
        return "reads" in vars(self.policy)

    def never_reads(self, key: str, value: Any) -> bool:
        return not self.policy.may_read(key, value)

    @property
    def refuses_clusters(self) -> bool:
        return not vars(self.policy).get("cooperates", True)

    @property
    def alone(self) -> str | None:
        """Why every station always works alone, if it does."""
        if self.refuses_clusters:
            return f"{self.under_policy}, whose stations each work alone"
        return no_partners(self.setup) if self.built_in or not self.setup.serving_sets else None

    @property
    def within_sites(self) -> bool:
        """Whether no candidate cluster has stations on two sites."""
        if self.setup.serving_sets:
            return self.scenario.network.cooperation == "site" or self.setup.network.sites == 1
        return bool(self.setup.network.within_one_site(self.setup.clusters.stations).all())

    @property
    def one_pattern(self) -> str | None:
        """Why the pattern of slot 0 is the only one, if it is."""
        if not self.needs.adaptive_pattern:
            return f"{self.under_policy}, which keeps one pattern"
        if self.scenario.policy.pattern_period_slots >= self.scenario.slots:
            return "while policy.pattern_period_slots leaves one pattern for the whole run"
        return self.alone

    @property
    def unheard(self) -> str | None:
        """Why nothing that the controller does after slot 0 matters, if nothing does."""
        return self.one_pattern or self.all_lost("bsc_to_bs")

    def all_lost(self, link: str) -> str | None:
        lost = getattr(self.scenario.backhaul, link).loss == 1
        return f"while backhaul.{link}.loss lets nothing through" if lost else None


def fills(column: Floats | None) -> bool:
    """Whether a file's optional column has a value in every row."""
    return column is not None and bool(np.isfinite(column).all())
