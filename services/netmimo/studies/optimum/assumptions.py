"""What the bound and the exact solver both take for granted about a scenario."""

from collections.abc import Mapping

from netmimo.errors import InputError
from netmimo.policies.interface.setup import Setup


def require_memoryless(setup: Setup, study: str) -> None:
    """Refuse a scenario whose queue lengths are not all that the future depends on."""
    scenario, traffic = setup.scenario, setup.scenario.traffic
    needs = {
        "traffic.model": (
            traffic.model == "poisson",
            f"Poisson packets of exponential size, not {traffic.model!r}",
        ),
        "traffic.classes": (not traffic.classes, "one class of traffic"),
        "traffic.profile": (
            all(step.scale == 1 for step in traffic.profile),
            "a load that does not change over time",
        ),
        "traffic.buffer_unit" if traffic.buffer_bytes is None else "traffic.buffer_bytes": (
            traffic.model != "poisson" or not setup.load.in_bytes,
            "a buffer in packets: with one in bytes, policies see the packets' sizes",
        ),
        "traffic.discard_late": (
            not setup.load.discard_late.any(),
            "packets that wait until they are served",
        ),
        "channel.speed_m_per_s": (
            scenario.channel.speed_m_per_s is None,
            "fading drawn afresh in every slot: a policy could predict correlated fading",
        ),
        "channel.fading": (scenario.channel.fading == "rayleigh", "ports that fade independently"),
        "channel.replay": (setup.inputs.replay is None, "our own Rayleigh fading, not a file's"),
        "link.model": (
            scenario.link.model == "shannon",
            "Shannon's rates: under `nr`, blocks that await feedback are part of the state",
        ),
    }
    require(study, needs)


def require(study: str, needs: Mapping[str, tuple[object, str]]) -> None:
    """`needs` gives, for a scenario key, whether it is acceptable and what would be."""
    problems = [(key, f"{study} needs {what}") for key, (met, what) in needs.items() if not met]
    if problems:
        raise InputError.at_keys(problems)
