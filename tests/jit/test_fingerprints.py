"""A kernel whose key differs from process to process would be compiled in every one."""

import importlib
import pkgutil

from numba.core.registry import CPUDispatcher

import netmimo
from netmimo.jit.cache import _describe


def test_no_kernels_key_holds_an_address():
    kernels = set()
    for package in ("bs", "bsc", "cm", "policies", "radio", "rpc", "traffic"):
        path = [f"{netmimo.__path__[0]}/{package}"]
        for found in pkgutil.walk_packages(path, f"netmimo.{package}."):
            values = vars(importlib.import_module(found.name)).values()
            kernels |= {each.py_func for each in values if isinstance(each, CPUDispatcher)}

    assert len(kernels) > 100
    for function in kernels:
        assert " at 0x" not in "".join(_describe(function.__code__, function.__globals__)), function
