"""A testbed for delay-aware control of cooperating base stations.

The names in ``__all__`` are the public Python interface. They load on first use, so that the
command line starts without NumPy or numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netmimo.version import __version__ as __version__

if TYPE_CHECKING:
    from netmimo.api import run
    from netmimo.client import Client
    from netmimo.engine.fading_file import save_fading
    from netmimo.errors import InputError, NetmimoError, PolicyError
    from netmimo.policies.builtin.scheduler import Scheduler
    from netmimo.policies.interface.base import Needs, Policy
    from netmimo.policies.interface.setup import Setup
    from netmimo.policies.interface.views import (
        ActiveCluster,
        Bulletin,
        ControllerView,
        ManagerView,
        Neighbourhood,
        Outcome,
        Update,
        UserMean,
    )
    from netmimo.radio.clusters import Clusters
    from netmimo.radio.links import Links
    from netmimo.radio.network import Network
    from netmimo.results.result import Result, load_result
    from netmimo.scenario.loader import load_scenario
    from netmimo.scenario.schema import Scenario
    from netmimo.studies.capacity.capacity import capacity
    from netmimo.studies.capacity.result import CapacityResult
    from netmimo.studies.sweeps.load import load_sweep
    from netmimo.studies.sweeps.result import SweepResult
    from netmimo.studies.sweeps.sweep import compare, sweep
    from netmimo.traffic.load import Load

__all__ = [
    "ActiveCluster",
    "Bulletin",
    "CapacityResult",
    "Client",
    "Clusters",
    "ControllerView",
    "InputError",
    "Links",
    "Load",
    "ManagerView",
    "Needs",
    "Neighbourhood",
    "NetmimoError",
    "Network",
    "Outcome",
    "Policy",
    "PolicyError",
    "Result",
    "Scenario",
    "Scheduler",
    "Setup",
    "SweepResult",
    "Update",
    "UserMean",
    "capacity",
    "compare",
    "load_result",
    "load_scenario",
    "load_sweep",
    "run",
    "save_fading",
    "sweep",
]

_HOMES = {
    "ActiveCluster": "policies.interface.views",
    "Neighbourhood": "policies.interface.views",
    "save_fading": "engine.fading_file",
    "UserMean": "policies.interface.views",
    "Network": "radio.network",
    "Clusters": "radio.clusters",
    "Links": "radio.links",
    "Load": "traffic.load",
    "Client": "client",
    "Update": "policies.interface.views",
    "Outcome": "policies.interface.views",
    "ManagerView": "policies.interface.views",
    "ControllerView": "policies.interface.views",
    "Bulletin": "policies.interface.views",
    "Setup": "policies.interface.setup",
    "Needs": "policies.interface.base",
    "InputError": "errors",
    "NetmimoError": "errors",
    "Policy": "policies.interface.base",
    "PolicyError": "errors",
    "Result": "results.result",
    "Scenario": "scenario.schema",
    "Scheduler": "policies.builtin.scheduler",
    "load_result": "results.result",
    "load_scenario": "scenario.loader",
    "load_sweep": "studies.sweeps.load",
    "run": "api",
    "CapacityResult": "studies.capacity.result",
    "capacity": "studies.capacity.capacity",
    "SweepResult": "studies.sweeps.result",
    "compare": "studies.sweeps.sweep",
    "sweep": "studies.sweeps.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'netmimo' has no attribute {name!r}")
    return getattr(import_module(f"netmimo.{_HOMES[name]}"), name)
