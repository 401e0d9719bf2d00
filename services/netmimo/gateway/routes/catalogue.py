"""What can be run: presets, policies, and a check of a scenario."""

import inspect
from functools import cache, partial
from importlib.resources import files
from itertools import takewhile

from fastapi import APIRouter, Request
from fastapi.responses import Response

from netmimo.errors import InputError
from netmimo.gateway.intake import Check, check
from netmimo.gateway.refusals import documented
from netmimo.gateway.routes.common import JSON, aside, body_of, read_body
from netmimo.policies.registry import find_policy, policy_names
from netmimo.rest import PolicyInfo, Preset, ScenarioRequest
from netmimo.scenario.loader import load_scenario, preset_names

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


@cache
def _preset(name: str) -> Preset:
    """Its description is the comment that opens its file."""
    text = (files("netmimo.scenario") / "presets" / f"{name}.yaml").read_text(encoding="utf-8")
    comment = takewhile(lambda line: line.startswith("#"), text.splitlines())
    description = " ".join(line.lstrip("# ") for line in comment)
    return Preset(name=name, description=description, scenario=load_scenario(name))
