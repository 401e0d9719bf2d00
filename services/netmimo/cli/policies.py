"""`netmimo policies`."""

import inspect
from typing import Any

from netmimo.cli.options import JsonOption
from netmimo.cli.terminal import print_json, print_table
from netmimo.errors import InputError


def policies(as_json: JsonOption = False) -> None:
    """List the built-in and installed policies."""
    from netmimo.policies.registry import policy_names

    found = [_describe(name) for name in policy_names()]
    if as_json:
        print_json({"policies": found})
        return
    rows = []
    for policy in found:
        rows.append([policy["name"], policy["error"] or policy["description"]])
        rows += [["", f"  policy.options.{k}={v}"] for k, v in policy["options"].items()]
    print_table(rows)


def _describe(name: str) -> dict[str, Any]:
    from netmimo.policies.registry import BUILT_IN, find_policy

    entry = {"name": name, "built_in": name in BUILT_IN, "description": "", "options": {}}
    try:
        policy = find_policy(name)
    except InputError as error:  # One broken plug-in must not hide the others.
        return {**entry, "error": str(error)}
    summary = " ".join(inspect.cleandoc(policy.__doc__ or "").partition("\n\n")[0].split())
    return {**entry, "description": summary, "options": policy.option_defaults, "error": None}
