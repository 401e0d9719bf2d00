"""Warnings about power: overspending that chance does not explain, its cause, and idle stations."""

import math

import numpy as np

from netmimo.arrays import Bools, Floats
from netmimo.policies.registry import BUILT_IN
from netmimo.results.drift import sure_change
from netmimo.results.intervals import LEAST_BATCHES, MOST_COMPONENTS, standard_error, student
from netmimo.results.result import Result
from netmimo.results.window import Window
from netmimo.scenario.schema import Scenario

_TOLERATED_SHARE = 1.05
# Worth a word even where chance could explain it. The paper's stations have only a long-run
# limit, while one that stands for real equipment has an amplifier.
_GLARING_SHARE, _GLARING_IF_REAL = 1.5, 1.1
_FALSE_ALARMS = 0.005  # in a run, over all its stations
_RUNAWAY_PRICE = 1e6  # times its starting value
_DRIFT = 10.0  # a rise in price since the warm-up that is no mere wandering
_LEAST_ELASTICITY = 0.3  # Water-filling gives up at least 1% of power for 1% of price.
_IDLE_SHARE, _SPENT_SHARE = 0.1, 0.93
_FILLING_SLOTS = 1_500


def power_warnings(result: Result, window: Window) -> list[str]:
    budget_w = np.array([station.budget_w for station in result.stations])
    share = np.array([station.mean_power_w for station in result.stations]) / budget_w
    price = np.array([station.multiplier_per_w for station in result.stations]) * budget_w
    if share.max() <= _TOLERATED_SHARE:
        return _idleness(result, share, price) or _still_rising(result, window, budget_w)

    batch_share = window.batch_power_w / budget_w[:, None]
    first_price = window.multiplier[:, 0] * budget_w if window.multiplier.size else price
    climbed = (price > _RUNAWAY_PRICE) | (price > _DRIFT * first_price)
    sure = (share > _TOLERATED_SHARE) & (_surely_over(batch_share) | climbed)
    together = batch_share.mean(axis=0, keepdims=True) / _TOLERATED_SHARE
    if not sure.any() and _surely_over(together)[0]:
        sure = share > _TOLERATED_SHARE
    glaring = _GLARING_SHARE if _is_idealised(result.scenario) else _GLARING_IF_REAL
    if not sure.any() and share.max() < glaring:
        return []

    worst = int(np.argmax(share * sure if sure.any() else share))
    used = f"Station {worst} used {share[worst]:.{'2f' if share[worst] < 1e4 else '2g'}} of its"
    others = f" ({sure.sum()} of {sure.size} stations overspent)" if sure.sum() > 1 else ""
    fact, slots = f"{used} power budget{others}", max(result.slots_run, 1_000)
    longer = f"slots={8 * slots} and warmup_slots={4 * slots}"
    if not sure.any():
        return [
            f"{fact}, in a run too short to tell chance from overspending. Try {longer}, or set "
            "network.peak_power_dbm to budget, which limits every slot as an amplifier does."
        ]
    own_policy = result.scenario.policy.name not in BUILT_IN
    # While queues fill from empty, priorities rise with the price, and hide its effect.
    steady = batch_share[worst].size and np.ptp(batch_share[worst]) < 0.2 * share[worst]
    telling = own_policy and bool(result.stable) and (steady or window.slots >= _FILLING_SLOTS)
    # Nor can a station that is held at its peak show what its price does.
    telling &= share[worst] * budget_w[worst] < 0.85 * result.scenario.network.peak_w(
        budget_w.max()
    )
    unmoved = telling and _unmoved(batch_share[worst], window.multiplier[worst])
    if unmoved or price[worst] > _RUNAWAY_PRICE:
        advice = (
            "Make powers fall as view.multiplier rises, as view.water_fill does, or keep them "
            "within the budget yourself"
            if own_policy
            else "Set network.peak_power_dbm to limit it"
        )
        return [
            f"{fact}: the policy ignores the price of power, which rose to {price[worst]:.2g} "
            f"times its starting value. A longer run will not help. {advice}."
        ]
    if not result.stable:
        return [f"{fact}: its multiplier lags behind a growing backlog. Mend that first."]
    if result.scenario.traffic.profile:
        return [
            f"{fact}: its multiplier has not settled since traffic.profile changed the load. "
            "Measure over many periods of the profile, or start long after its last step."
        ]
    faster = ", or a larger Needs.multiplier_step" * own_policy
    return [f"{fact}: its multiplier has not settled. Try {longer}{faster}."]


def _is_idealised(scenario: Scenario) -> bool:
    """Whether propagation and the link are the paper's."""
    channel = scenario.channel
    measured = scenario.network.gains or channel.replay
    limited = channel.max_bps_per_hz or scenario.link.model == "nr"
    return channel.path_loss == "paper" and not (measured or limited)


def _surely_over(batch_share: Floats) -> Bools:
    """Which rows have a mean above 1, beyond what chance brings among so many."""
    if batch_share.shape[1] < LEAST_BATCHES + 1:
        return np.zeros(len(batch_share), dtype=np.bool_)
    # Bursts make power skewed, and a fall from a great height would pass for noise.
    capped = np.minimum(batch_share, 4.0)
    margin = student(MOST_COMPONENTS, _FALSE_ALARMS / len(batch_share))
    return np.asarray(capped.mean(axis=1) - 1 > margin * standard_error(capped, MOST_COMPONENTS))


def _unmoved(batch_share: Floats, multiplier: Floats) -> bool:
    """Whether power surely fell by less than the rise in its price called for."""
    half = batch_share.size // 2
    if half < LEAST_BATCHES // 2:
        return False
    rise = float(np.log(multiplier[-half:]).mean() - np.log(multiplier[:half]).mean())
    fall = batch_share[:half].mean() - batch_share[-half:].mean()
    noise = np.diff(batch_share).std() / math.sqrt(half)
    return bool(fall + 2 * noise < _LEAST_ELASTICITY * rise * batch_share.mean())


def _still_rising(result: Result, window: Window, budget_w: Floats) -> list[str]:
    """Full buffers can use all the power, so a throughput taken on the way up is too low."""
    full = [user for user in result.users if user.saturated]
    served = np.unique([user.station for user in full]).astype(np.int64)
    # Under a peak no higher than the budget a price falls for ever, and power is left unspent.
    served = served[budget_w[served] * (1 + 1e-9) < result.scenario.network.peak_w(budget_w.max())]
    if not served.size or (half := window.batch_power_w.shape[1] // 2) < LEAST_BATCHES // 2:
        return []
    share = (window.batch_power_w[served] / budget_w[served, None]).mean(axis=0)
    cheaper = np.median(window.multiplier[served, -1] / window.multiplier[served, 0]) < 0.95
    rising = (sure_change(share, np.ones_like(share)) or 0) > 0.02
    # At the top rate, or amid interference, more power may buy nothing.
    bits = window.batch_bits[[user.user for user in full]].sum(axis=0)
    gaining = bits[-half:].sum() > 1.01 * bits[:half].sum()
    if not (cheaper and rising and gaining and share.mean() < _SPENT_SHARE):
        return []
    slots = max(result.slots_run, 1_000)
    return [
        f"Stations with full buffers used only {share.mean():.2f} of their power budgets, and more "
        "as the run went on: their multipliers have not settled, so the throughput is too low. "
        f"Try slots={8 * slots} and warmup_slots={4 * slots}."
    ]


def _idleness(result: Result, share: Floats, price: Floats) -> list[str]:
    """Why packets went unserved while the budgets went unspent."""
    scenario = result.scenario
    suffering = result.drop_rate > 0.1 or not result.stable or result.starved_users
    waiting = result.mean_queue_packets > 0 or any(user.saturated for user in result.users)
    # A peak limit or a cap on the rate may leave power with nothing to buy.
    limited = (scenario.network.peak_power_dbm, scenario.channel.max_bps_per_hz) != (None, None)
    limited |= scenario.link.model == "nr"
    if not (suffering and waiting) or share.max() > (0 if limited else _IDLE_SHARE):
        return []
    fact = f"Almost no power was used while packets waited, at most {share.max():.2g} of a budget"
    backhaul = scenario.backhaul
    if backhaul.cm_to_bs.loss > 0.5 or any(outage.role == "bs" for outage in backhaul.outages):
        return [f"{fact}. Stations are silent during their outages, and when plans are lost."]
    advice = (
        "Check that the path gains and network.power_dbm let users be reached"
        if scenario.policy.name in BUILT_IN
        else "Scale the policy's priorities to be about 1, like queue lengths"
    )
    return [
        f"{fact}: priorities times channel gains are too small beside the price of power, which "
        f"starts at 1 / budget and had fallen only to {np.median(price):.2g} of that. {advice}."
    ]
