"""Whether a plug-in gives one result on every engine, found by running its first slots both ways.

One run has the roles together, as the local engine does. Another has them in separate processes,
with two managers and a restart from a checkpoint. Only if those differ do more runs find out why.
"""

from dataclasses import dataclass, replace

from netmimo.bsc.controller import Controller
from netmimo.engine.roles import Roles
from netmimo.engine.trial.confinement import can_confine
from netmimo.engine.trial.process import AbandonedError
from netmimo.engine.trial.run import Arrangement, Record, run_trial
from netmimo.jit.missing import MissingKernelError
from netmimo.messages import Outcome
from netmimo.policies.building import is_plug_in
from netmimo.policies.interface.base import Policy
from netmimo.policies.interface.memory import MEMORY

_PATTERN_SLOTS, _BULLETIN_SLOTS = 3, 7  # at most, so that a short run has several of each
_ONLY_LOCAL = "This policy's result holds in one process, but the services refuse it: "
_RANDOM = (
    "This policy decides differently each time that it meets the same slots, so its result cannot "
    "be repeated. Draw random numbers from self.random(view.slot), not from an unseeded or a "
    "global generator."
)


@dataclass(frozen=True)
class Verdict:
    warnings: tuple[str, ...] = ()
    following: tuple[str, ...] = ()
    """Arrays in `memory` that hold a row for each user, and must move as `user_memory` does."""
    refusal: str = ""
    """Why the services would give another result, with `refused_managers` or more."""
    refused_managers: int = 1
    tried: bool = True


def judge_by_trial(roles: Roles) -> Verdict:
    if not (is_plug_in(roles.policy) and roles.policy.trial):
        return Verdict(tried=False)
    if not can_confine():
        return _skipped("only Linux with libseccomp can keep it from changing your files")
    roles = roles.hurried(_PATTERN_SLOTS, _BULLETIN_SLOTS)
    _load_kernels(roles)
    while True:
        try:
            return _judge(roles)
        except MissingKernelError as missing:
            if not missing.compile():
                return _skipped("a kernel could not be compiled for it")
        except (AbandonedError, OSError) as error:
            return _skipped(str(error))


def _skipped(reason: str) -> Verdict:
    warning = (
        "This policy's trial was skipped, so nothing shows that it gives one result on every "
        f"engine: {' '.join(reason.split()).rstrip('.')}. A trial may not write or reach outside "
        "its own process; set trial = False in the class to do without it."
    )
    return Verdict((warning,), tried=False)


def _load_kernels(roles: Roles) -> None:
    """Once here, where the run needs them too, rather than in every forked process."""
    setup, needs, plain = roles.setup, roles.needs, Policy(roles.setup)
    stations = roles.stations(*roles.split_stations(1))
    manager = roles.manager(roles.split_clusters(1)[0], policy=plain)
    queues = stations.begin(0)
    assert queues is not None
    alone = stations.stations
    if setup.serving_sets:
        alone = setup.clusters.stations[setup.network.station_of_user]
    answer = stations.hear(manager.plan(0, stations.measure(alone)))
    while not isinstance(answer, Outcome):
        answer = stations.respond(manager.refine(answer))
    if roles.work.searches and not setup.serving_sets:
        Controller(setup, plain, needs).select(0, queues)


def _judge(roles: Roles) -> Verdict:
    local = run_trial(roles, Arrangement())
    if local.error:  # Unless the confinement caused it, the run will fail as well.
        return _skipped(local.error)
    managers = len(roles.split_clusters(2))
    if run_trial(roles, Arrangement(apart=True, managers=managers, restart=True)).matches(local):
        changed = _differing(*local.own_marks)
        return Verdict(
            _lost_state(local, run_trial(roles, Arrangement(restart=True))) if changed else ()
        )
    if not run_trial(roles, Arrangement()).matches(local):
        return Verdict((_RANDOM,))
    if not (apart := run_trial(roles, Arrangement(apart=True))).matches(local):
        problem = apart.error or (
            f"the controller and managers share {_shared(local)}, which separate processes cannot. "
            "Tell the controller through an Update or self.user_memory"
        )
        return _refused(problem, managers=1)
    lost = _lost_state(local, run_trial(roles, Arrangement(restart=True)))
    verdict = _with_two_managers(roles, local) if managers > 1 else Verdict()
    return replace(verdict, warnings=verdict.warnings + lost)


def _with_two_managers(roles: Roles, local: Record) -> Verdict:
    split = run_trial(roles, Arrangement(apart=True, managers=2))
    if split.matches(local):
        return Verdict()
    following = tuple(
        key
        for key, array in local.first.items()
        if key.startswith(MEMORY)
        and array.shape[:1] == (roles.setup.network.users,)
        and len({shard[key].tobytes() for shard in split.shards}) > 1
    )
    if following and run_trial(
        roles, Arrangement(apart=True, managers=2, following=following)
    ).matches(local):
        return Verdict(following=following)
    kept = ", ".join(_differing(*local.own_marks) + _differing(*local.shared_marks))
    problem = split.error or (
        "two managers decide otherwise than one. Decide for each cluster from the rows of its own "
        "users and stations alone (no sum or maximum over view.users or the network), and keep "
        "what belongs to a user in self.user_memory" + f", not in {kept}" * bool(kept)
    )
    return _refused(problem, managers=2)


def _lost_state(local: Record, restarted: Record) -> tuple[str, ...]:
    """Scratch space ends the same after a restart. What carries over from slot to slot does not."""
    if restarted.error:
        return (f"This policy cannot go on from a checkpoint: {restarted.error}.",)
    changed = _differing(*local.own_marks)
    names = [n for n in _differing(local.own_marks[1], restarted.own_marks[1]) if n in changed]
    if not names and restarted.matches(local):
        return ()
    return (
        f"This policy keeps state in {', '.join(names) or _shared(local)}, which checkpoints and "
        "saved learned state do not hold: a resumed or recovered run loses it. Keep it as arrays "
        "in self.memory or self.user_memory, and draw random numbers from self.random(view.slot).",
    )


def _refused(problem: str, managers: int) -> Verdict:
    return Verdict((f"{_ONLY_LOCAL}{problem}.",), refusal=problem, refused_managers=managers)


def _shared(local: Record) -> str:
    return ", ".join(_differing(*local.shared_marks)) or "a class attribute or global"


def _differing(one: dict[str, bytes], other: dict[str, bytes]) -> list[str]:
    return sorted(name for name in one.keys() | other.keys() if one.get(name) != other.get(name))
