"""Rules that keep compiled kernels sound, checked on their source."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import netmimo
from netmimo.jit import SHARED_FILES

ROOT = Path(netmimo.__file__).parent
COMPILED = {"kernel", "lean", "inline"}
TREES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text()) for path in ROOT.rglob("*.py")
}


def decorated(tree, names):
    functions = (node for node in tree.body if isinstance(node, ast.FunctionDef))
    return [f for f in functions if {getattr(d, "id", "") for d in f.decorator_list} & names]


def test_no_cached_kernel_can_keep_a_stale_callee():
    kernels = 0
    for file, tree in TREES.items():
        home = {
            alias.name: node.module.removeprefix("netmimo.").replace(".", "/") + ".py"
            for node in tree.body
            if isinstance(node, ast.ImportFrom) and node.module.startswith("netmimo.")
            for alias in node.names
        }
        pinned = {function.name for function in decorated(tree, {"pinned"})}
        for function in decorated(tree, COMPILED):
            kernels += 1
            used = {n.id for line in function.body for n in ast.walk(line) if type(n) is ast.Name}
            assert {home[name] for name in used & set(home)} <= set(SHARED_FILES), function.name
            assert not used & pinned, file
    assert kernels > 10


def test_a_pinned_kernel_only_ever_meets_one_set_of_types(pytestconfig):
    names = [
        (f"netmimo.{file[:-3].replace('/', '.')}", function.name)
        for file, tree in TREES.items()
        for function in decorated(tree, {"pinned"})
    ]
    script = f"""
import sys
from deploy.compile_kernels import compile_kernels
compile_kernels(slots=60)
for module, name in {names}:
    assert len(getattr(sys.modules[module], name).signatures) == 1, name
"""
    environment = os.environ | {"NETMIMO_UNPINNED": "1"}

    done = subprocess.run(
        [sys.executable, "-c", script], cwd=pytestconfig.rootpath, env=environment
    )

    assert done.returncode == 0
