"""The policies of a study, from texts such as `greedy+mute` or `mine.py:Mine+options.gain=2`."""

import pickle
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from netmimo.errors import InputError
from netmimo.policies.folders import Folder, folder_of
from netmimo.policies.interface.base import Policy
from netmimo.policies.registry import find_policy, load_policy_file
from netmimo.scenario.loader import parse_setting
from netmimo.studies.sweeps.code_digest import code_digest

PolicyChoice = str | Path | type[Policy]

_MODIFIER = re.compile(r"\+(?=mute(?:\+|$)|[\w.]+=)")


@dataclass(frozen=True)
class Entrant:
    label: str
    policy: type[Policy]
    settings: dict[str, Any] = field(default_factory=dict)
    """Dotted scenario keys, for this policy alone."""
    code: bytes | None = None
    """A local class, pickled whole: workers need not have its file, nor see later edits."""
    code_digest: str = ""


def read_entrant(choice: PolicyChoice, local_files: bool) -> Entrant:
    if isinstance(choice, type) and issubclass(choice, Policy):
        code = _pickled(choice)
        # One file can make many classes, so here the pickle is part of the identity.
        return Entrant(choice.__name__, choice, {}, code, code_digest(choice, code))
    if not isinstance(choice, str | Path):
        raise InputError(f"{choice!r} is not a policy's name, file or class")

    label = str(choice).strip()
    name, *modifiers = _MODIFIER.split(label)
    settings = dict(
        parse_setting("policy." + ("mute_empty=true" if text == "mute" else text))
        for text in (modifier.removeprefix("policy.") for modifier in modifiers)
    )
    if any(key.lower() == "policy.name" for key in settings):
        raise InputError(f"{label}: a policy's name goes before the first +")
    if not (local_files and re.search(r"\.py(:\w+)?$", name)):
        policy = find_policy(name)
        return Entrant(label, policy, {"policy.name": name, **settings}, None, code_digest(policy))
    policy = load_policy_file(name)
    return Entrant(label, policy, settings, _pickled(policy), code_digest(policy))


def _pickled(policy: type[Policy]) -> bytes:
    import cloudpickle

    module = sys.modules.get(policy.__module__)
    by_value = module is not None and not policy.__module__.startswith("netmimo.")
    if by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        return pickle.dumps((folder_of(policy.__module__), cloudpickle.dumps(policy)))
    except Exception as error:
        raise InputError(
            f"policy {policy.__name__} cannot be sent to workers ({error}); "
            "make that object in __init__, or install the policy by entry point"
        ) from error
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)


def unpickled(code: bytes) -> type[Policy]:
    """The class in `Entrant.code`."""
    folder: Folder | None
    folder, pickled = pickle.loads(code)
    if folder:
        folder.install()
    policy: type[Policy] = pickle.loads(pickled)
    return policy
