"""Trying every property on one scenario."""

from collections import Counter

from benchmarks.properties import keys, laws, users
from benchmarks.properties.case import Case
from benchmarks.properties.files import Keys

PROPERTIES = (
    laws.numbers_are_finite,
    laws.packets_balance,
    laws.records_give_the_perceived_throughput,
    laws.budgets_are_kept_or_flagged,
    laws.the_peak_is_never_passed,
    laws.power_does_not_run_away,
    laws.littles_law_holds,
    laws.no_policy_beats_the_bound,
    laws.more_power_is_not_much_worse,
    laws.less_load_is_not_much_worse,
    users.a_deaf_user_costs_the_others_little,
    users.removing_a_user_does_not_much_harm_the_rest,
    laws.doubling_a_run_does_not_move_its_means,
    laws.a_resumed_run_is_the_same,
    keys.reported_keys_change_nothing,
    keys.other_keys_change_the_run,
)


def failures(settings: Keys, applied: Counter[str], most_keys: int | None = None) -> list[str]:
    """What does not hold. Adds to `applied` each property that had something to check."""
    try:
        case = Case(settings, most_keys)
    except Exception as error:
        return [f"the run: {error!r}"]
    found = []
    for check in PROPERTIES:
        try:
            applied[check.__name__] += check(case)
        except Exception as error:
            found.append(f"{check.__name__}: {error!r}")
    return found
