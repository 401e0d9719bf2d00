import numpy as np
import pytest
from numpy.testing import assert_array_equal

from netmimo import InputError
from tests.helpers import engine, open_slot, simulate

BUSY = {"traffic.packets_per_s": 20}


def history(settings, slots=120):
    """Each slot's true levels, the controller's report and choice, and the managers' report."""
    local = engine(BUSY | settings, slots=100)
    select, rows, level = local.controller.select, [], None
    chosen = []
    local.controller.select = lambda *args: chosen.append(select(*args).copy()) or chosen[-1]
    for _ in range(slots):
        seen = open_slot(local)
        if level is not None:
            rows.append(
                (level, seen.queues.level, chosen[-1], seen.report.level, seen.report.pattern)
            )
        level = seen.outcome.next_level
    return map(np.array, zip(*rows, strict=True))


def test_each_link_is_late_by_its_delay():
    delays = {"bs_to_bsc": 2, "bsc_to_bs": 3, "bs_to_cm": 4, "cm_to_bs": 1}
    settings = {f"backhaul.{link}.delay_slots": delay for link, delay in delays.items()}
    level, at_controller, chosen, at_manager, in_force = history(settings)
    assert len(np.unique(chosen, axis=0)) > 3
    assert_array_equal(at_controller[2:], level[:-2])
    assert_array_equal(in_force[3:], chosen[:-3])
    alone = in_force[5:] < 7
    assert 0 < alone.mean() < 1
    assert_array_equal(at_manager[5:], np.where(alone, level[5:], level[:-5]))


def test_a_lost_report_leaves_the_last_one_standing():
    central = {"policy.name": "wmmse", "policy.options.iterations": 1}
    level, _, _, held, _ = history(central | {"backhaul.bs_to_cm.loss": 0.3}, slots=600)
    fresh, news = held[1:] == level[1:], held[:-1] != level[1:]
    assert (fresh | (held[1:] == held[:-1])).all()
    assert 1 - fresh[news].mean() == pytest.approx(0.3, abs=0.07)


def test_without_the_controller_the_last_pattern_stays():
    outage = {"role": "bsc", "start_slot": 111, "slots": 80}
    _, _, chosen, _, in_force = history({"backhaul.outages": [outage]})
    assert (in_force[10:90] == chosen[9]).all()
    assert (chosen[10:90] != chosen[9]).any()
    assert_array_equal(in_force[90:], chosen[90:])


def test_without_managers_stations_work_alone():
    _, _, _, _, in_force = history(
        {"backhaul.outages": [{"role": "cm", "start_slot": 0, "slots": 150}]}
    )
    assert (in_force[:49] == np.arange(7)).all()
    assert (in_force[49] != np.arange(7)).any()


def test_a_failed_station_sends_nothing_and_joins_no_cluster():
    outage = {"role": "bs", "station": 3, "start_slot": 0, "slots": 400}
    result = simulate(BUSY | {"backhaul.outages": [outage]})
    assert (result.stations[3].mean_power_w, result.stations[3].mean_cluster_size) == (0, 1)
    assert [user.throughput_bps > 0 for user in result.users] == [u != 3 for u in range(7)]


def test_stations_without_plans_are_silent():
    result = simulate({"backhaul.cm_to_bs.loss": 1, "policy.name": "static"})
    silent = [user.throughput_bps == 0 for user in result.users]
    assert silent == [station.mean_cluster_size > 1 for station in result.stations]
    assert 0 < sum(silent) < 7


@pytest.mark.parametrize(
    "alone",
    [
        {"policy.name": "fca"},
        {"network.max_cluster_size": 1},
        {"network.max_cluster_size": 1, "policy.name": "queue-aware-plus"},
        {"backhaul.outages": [{"role": "cm", "start_slot": 0, "slots": 400}]},
    ],
)
def test_a_station_that_works_alone_uses_no_backhaul(alone):
    faults = {
        f"backhaul.{link}": {"delay_slots": 2, "loss": 0.5} for link in ("bs_to_cm", "cm_to_bs")
    }
    assert simulate(alone | faults).digest == simulate(alone).digest


def test_potentials_reach_the_controller_late_or_never():
    late = engine(BUSY | {"backhaul.cm_to_bsc.delay_slots": 5}, slots=100)
    learned = late.manager.policy.initial_table()
    for _ in range(6):
        late.step()
    assert_array_equal(late.controller.snapshot()["table"], learned)
    lost = engine(BUSY | {"backhaul.cm_to_bsc.loss": 1}, slots=100)
    assert_array_equal(lost.controller.snapshot()["table"], lost.controller.policy.initial_table())


def test_a_pattern_holds_for_its_period_and_saves_signalling():
    local = engine(BUSY | {"policy.pattern_period_slots": 20}, slots=100)
    patterns = np.array([open_slot(local).report.pattern for _ in range(300)]).reshape(15, 20, 7)
    assert (patterns == patterns[:, :1]).all()
    assert len(np.unique(patterns[:, 0], axis=0)) > 1
    assert local.result().signalling["bs_to_bsc"].bytes_per_slot == pytest.approx(7 * 4 / 20)


def test_an_outage_must_name_a_station_that_exists():
    outage = {"role": "bs", "station": 7, "start_slot": 0, "slots": 1}
    with pytest.raises(InputError, match=r"backhaul\.outages\.0\.station"):
        simulate({"backhaul.outages": [outage]})
