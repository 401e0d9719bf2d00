"""What work done aside would otherwise import anew for each request."""

import gc
import importlib

from netmimo.policies.registry import BUILT_IN, find_policy

for _name in BUILT_IN:
    find_policy(_name)
for _module in (
    "gateway.routes.runs",
    "gateway.routes.sweeps",
    "scenario.readers.gains",
    "scenario.readers.sites",
    "scenario.readers.trace",
    "scenario.readers.users",
):
    importlib.import_module(f"netmimo.{_module}")
gc.freeze()  # Or each fork's first collection would copy every page.
