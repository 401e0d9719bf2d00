import importlib
import inspect
import pkgutil
from pathlib import Path

from numba.extending import is_jitted

import netmimo
from netmimo.jit import SHARED_FILES


def test_no_cached_kernel_can_keep_a_stale_callee():
    root, kernels = Path(netmimo.__file__).parent, 0
    shared = {root / name for name in SHARED_FILES}
    for module in pkgutil.walk_packages([str(root)], "netmimo."):
        path = root.parent / f"{module.name.replace('.', '/')}.py"
        if module.ispkg or "netmimo.jit" not in path.read_text():
            continue
        names = vars(importlib.import_module(module.name))
        for function in filter(is_jitted, names.values()):
            kernels += 1
            own = Path(inspect.getfile(function.py_func))
            used = (function.py_func.__globals__.get(n) for n in function.py_func.__code__.co_names)
            for callee in filter(is_jitted, used):
                assert Path(inspect.getfile(callee.py_func)) in shared | {own}, function
    assert kernels > 10
