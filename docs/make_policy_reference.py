"""Writes policy-reference.md from the source: python docs/make_policy_reference.py"""

import inspect
import re
from collections.abc import Iterator
from enum import EnumMeta
from pathlib import Path

from netmimo.policies.builtin.scheduler import Scheduler
from netmimo.policies.interface import base, needs, setup, views
from netmimo.policies.interface.reference import entries, summary

INTRODUCTION = """\
# Policy reference

These are the classes that a [policy](policies.md) meets. Each is a name in `netmimo`, and `help()`
shows the same text. `Ints`, `Floats` and `Complexes` are NumPy arrays of 64-bit numbers. They are
read-only unless they say otherwise, and those of a slot are reused in the next: copy what you keep.

`python docs/make_policy_reference.py` writes this page from the source.
"""
CLASSES = (
    *(base.Policy, Scheduler, needs.Needs),
    *(views.ManagerView, views.ActiveCluster, views.Neighbourhood),
    *(views.ControllerView, views.Outcome, views.Update, views.Bulletin, views.UserMean),
    *(setup.Setup, setup.Network, setup.Clusters, setup.Links, setup.Load),
)


def row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def methods(cls: type) -> Iterator[str]:
    for name, value in vars(cls).items():
        function = getattr(value, "__func__", value)
        if inspect.isfunction(function) and function.__doc__ and not name.startswith("_"):
            given = list(inspect.signature(function).parameters.values())[1:]
            listed = ", ".join(str(each.replace(annotation=each.empty)) for each in given)
            yield row(f"`{name}({listed})`", " ".join(function.__doc__.split()))


def section(cls: type) -> Iterator[str]:
    yield f"\n## {cls.__name__}\n"
    if text := summary(cls):
        yield text.replace("``", "`") + "\n"
    kind = "Column" if isinstance(cls, EnumMeta) else "Type"
    yield f"| Name | {kind} | Shape | Meaning |\n|---|---|---|---|"
    for name, kind, shape, meaning in entries(cls):
        kind = re.sub(r"ClassVar\[(.*)\]", r"\1", kind)
        yield row(f"`{name}`", f"`{kind}`", shape, meaning)
    if listed := list(methods(cls)):
        yield "\n| Method | Meaning |\n|---|---|"
        yield from listed


def page() -> str:
    return INTRODUCTION + "\n".join(line for cls in CLASSES for line in section(cls)) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("policy-reference.md").write_text(page(), encoding="utf-8")
