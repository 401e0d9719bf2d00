"""Policies: their `interface`, the `builtin` ones, and the `numerics` that those share.

A module of the first two can also be imported by its short name: `netmimo.policies.queue_aware`
is `netmimo.policies.builtin.queue_aware`.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType


class _ShortNames:
    """Makes both names one module, so that a class is the same class under either."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, module = name.rpartition(".")
        if package == __name__:
            for room in ("builtin", "interface", "numerics"):
                if (Path(__file__).parent / room / f"{module}.py").exists():
                    return ModuleSpec(name, self, loader_state=f"{package}.{room}.{module}")  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


sys.meta_path.append(_ShortNames())
