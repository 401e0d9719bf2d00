import pytest

from tests.helpers import simulate


@pytest.mark.parametrize("rate", [0, 1e-6, 0.2])
def test_a_user_with_next_to_no_traffic_does_not_rescale_the_cost(rate):
    settings = {"policy.cost": "delay", "traffic.packets_per_s": [10] * 6 + [rate]}
    result = simulate(settings | {"policy.name": "static"})

    assert result.users[6].mean_queue_packets == 0
    mean_rate = 10 if rate == 0 else (60 + rate) / 7
    assert result.mean_cost == pytest.approx(result.mean_queue_packets * mean_rate / 10, rel=0.01)


def test_the_weight_of_an_idle_user_changes_nothing():
    def run(weight):
        traffic = {"packets_per_s": [10] * 6 + [0], "weights": [1] * 6 + [weight]}
        return simulate({"traffic": traffic})

    light, heavy = run(1), run(1000)

    assert (heavy.digest, heavy.mean_cost) == (light.digest, light.mean_cost)
