"""What can be run: presets, policies and choices; the figures; and a check of a scenario."""

import inspect
from collections.abc import Iterator
from functools import cache, partial
from importlib.resources import files
from itertools import takewhile

from fastapi import APIRouter, Request
from fastapi.responses import Response
from pydantic import BaseModel

from netmimo.errors import InputError
from netmimo.gateway.intake import Check, check
from netmimo.gateway.refusals import documented
from netmimo.gateway.routes.common import JSON, aside, body_of, read_body
from netmimo.policies.registry import find_policy, policy_names
from netmimo.rest import FigureInfo, PolicyInfo, Preset, ScenarioRequest
from netmimo.results.figure import SHARE, Figure
from netmimo.results.figures import SPREADS, ClassResult, Figures
from netmimo.scenario.loader import load_scenario, preset_names
from netmimo.scenario.problems import leaf_types, section_under
from netmimo.scenario.schema import Scenario
from netmimo.studies.sweeps.metrics import METRICS

router = APIRouter(prefix="/v1", tags=["scenarios"])


@router.get("/presets")
def list_presets() -> list[Preset]:
    """The built-in scenarios, the default first, ready to post."""
    return [_preset(name) for name in preset_names()]


@router.get("/policies")
def list_policies() -> list[PolicyInfo]:
    """The policies that are installed beside the gateway and load."""
    found = []
    for name in policy_names():
        try:
            policy = find_policy(name)
        except InputError:
            continue
        summary = " ".join(inspect.cleandoc(policy.__doc__ or "").partition("\n\n")[0].split())
        found.append(PolicyInfo(name=name, summary=summary, options=policy.option_defaults))
    return found


@router.get("/choices")
def list_choices() -> dict[str, list[str]]:
    """For each dotted key of a scenario that takes one of some names, those names."""
    return dict(_choices(Scenario))


@router.get("/figures")
def list_figures() -> list[FigureInfo]:
    """Every column of a sweep's rows, and then every spread, with how to show it."""
    return [_figure(key, figure) for key, figure in (METRICS | SPREADS).items()]


@router.post(
    "/check",
    response_model=Check,
    responses=documented(413, 422),
    openapi_extra=body_of(ScenarioRequest),
)
async def check_scenario(request: Request) -> Response:
    """Validate a scenario, and describe its network and load without running it."""
    body = await read_body(request)
    return Response(await aside(request, "check", partial(check, body)), media_type=JSON)


def _choices(section: type[BaseModel], start: str = "") -> Iterator[tuple[str, list[str]]]:
    for key, field in section.model_fields.items():
        if names := [kind for kind in leaf_types(field.annotation) if isinstance(kind, str)]:
            yield start + key, names
        if inner := section_under(section, key):
            yield from _choices(inner, f"{start}{key}.")


def _figure(key: str, figure: Figure) -> FigureInfo:
    name = key.partition(".")[0]
    field = Figures.model_fields.get(name)
    return FigureInfo(
        key=key,
        title=figure.title,
        description=" ".join(((field and field.description) or "").split()),
        unit=figure.unit.symbol,
        share=figure.unit == SHARE,
        better=figure.better,
        of=figure.of,
        needs_packets=figure.needs_packets,
        grows=figure.grows,
        summary=bool(figure.summary),
        in_result=field is not None,
        in_classes=name in ClassResult.model_fields,
        spread=key in SPREADS,
        spread_of=figure.spread_of,
    )


@cache
def _preset(name: str) -> Preset:
    """Its description is the comment that opens its file."""
    text = (files("netmimo.scenario") / "presets" / f"{name}.yaml").read_text(encoding="utf-8")
    comment = takewhile(lambda line: line.startswith("#"), text.splitlines())
    description = " ".join(line.lstrip("# ") for line in comment)
    return Preset(name=name, description=description, scenario=load_scenario(name))
