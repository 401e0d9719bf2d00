"""Dual ascent on the stations' multipliers, for the offline solvers."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from netmimo.arrays import Floats

_ROUGH_STEPS, _FINE_STEPS = 12, 60
_WIDEST_LOG_RATIO = 30.0  # to 1 / budget, either way


class _Settled(Exception):
    """Stops the optimiser, whose own tests know nothing of the budgets."""


def maximise_dual(
    solve: Callable[[Floats], tuple[float, Floats]],
    budget_w: Floats,
    multiplier: Floats,
    tolerance: float,
) -> Floats:
    """The best multipliers found for the concave dual function θ(γ) − γ · budget.

    `solve` gives, for γ, the least average of queue cost + γ · power, and the stations' mean
    powers, which are its gradient. The ascent ends when Σ γ |power − budget| is under
    `tolerance` times Σ γ budget. It works on ln γ, since multipliers span orders of magnitude.
    """
    best_value, best = -np.inf, multiplier
    lowest, highest = (sign * _WIDEST_LOG_RATIO - np.log(budget_w) for sign in (-1, 1))

    def evaluate(log_multiplier: Floats) -> tuple[float, Floats]:
        nonlocal best_value, best
        price = np.exp(log_multiplier)
        cost, power_w = solve(price)
        value = cost - float(price @ budget_w)
        settled = price @ np.abs(power_w - budget_w) <= tolerance * (price @ budget_w)
        if settled or value > best_value:
            best_value, best = value, price
        if settled:
            raise _Settled
        return value, power_w

    def scaled_loss(point: Floats) -> tuple[float, Floats]:
        value, power_w = evaluate(point / scale)
        return -value, np.exp(point / scale) * (budget_w - power_w) / scale

    try:
        # Steps on the ratio of power to budget find each multiplier's order of magnitude.
        position = np.log(multiplier)
        for _ in range(_ROUGH_STEPS):
            excess = np.log((evaluate(position)[1] / budget_w).clip(0.02, 50))
            if np.abs(excess).max() < 0.3:
                break
            position = (position + 0.6 * excess).clip(lowest, highest)
        # The curvature in ln γ is about γ · budget: even it out for the quasi-Newton steps.
        worth = best * budget_w
        scale = np.sqrt(np.maximum(worth, 1e-3 * worth.max()))
        minimize(
            scaled_loss,
            np.log(best) * scale,
            jac=True,
            method="L-BFGS-B",
            bounds=list(zip(lowest * scale, highest * scale, strict=True)),
            options={"maxfun": _FINE_STEPS, "ftol": 1e-10, "gtol": 0.0},
        )
    except _Settled:
        pass
    return best
