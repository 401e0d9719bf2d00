"""A kernel whose key differs from process to process would be compiled in every one."""

import gc
import importlib
import pkgutil

from numba.core.registry import CPUDispatcher

import netmimo
from netmimo.jit.cache import _describe


def test_no_kernels_key_holds_an_address():
    for package in ("bs", "bsc", "cm", "policies", "radio", "rpc", "traffic"):
        for found in pkgutil.walk_packages(
            [f"{netmimo.__path__[0]}/{package}"], f"netmimo.{package}."
        ):
            importlib.import_module(found.name)
    kernels = [each.py_func for each in gc.get_objects() if issubclass(type(each), CPUDispatcher)]
    ours = [each for each in kernels if each.__module__.startswith("netmimo.")]

    assert len(ours) > 100
    for function in ours:
        assert " at 0x" not in "".join(_describe(function.__code__, function.__globals__)), function
