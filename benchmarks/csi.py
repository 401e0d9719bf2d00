"""What late, noisy reports cost, and what prediction wins back: python -m benchmarks.csi

Proportional fair with full buffers, on three drops of the study's network under 3GPP's fading.
"""

import argparse

import numpy as np

import netmimo
from netmimo.policies.builtin.proportional_fair import ProportionalFair
from netmimo.studies.cooperation.design import FIRST_SEED, FULL, FULL_BUFFERS, Scheme

LATE = {"csi.period_slots": 5, "csi.delay_slots": 4}
SOUNDED = LATE | {"csi.source": "srs"}
NOISY = SOUNDED | {"csi.noise_db": -20}
FED_BACK = LATE | {"csi.source": "type-2"}
PREDICTED = {"csi.predictor_taps": 16}
CASES = {
    "Exact": {},
    "Noise of -20 dB, last report": NOISY,
    "Noise of -20 dB, predicted": NOISY | PREDICTED,
    "Noise of -20 dB, last report, trusted": NOISY,
    "Noise of -20 dB, predicted, trusted": NOISY | PREDICTED,
    "Sounding at 23 dBm, last report": SOUNDED,
    "Sounding at 23 dBm, predicted": SOUNDED | PREDICTED,
    "Type II, last report": FED_BACK,
    "Type II, predicted": FED_BACK | PREDICTED,
}


class Trusting(ProportionalFair):
    """Pairs and precodes as if its estimates had no error."""

    def grant(self, view, cap_w):
        self._pairing.leak[:] = 0
        return super().grant(view, cap_w)


def efficiency(name, reach, drop, slots):
    """In b/s/Hz a sector. Half of the slots are the warm-up."""
    scheme = Scheme("proportional-fair", reach)
    size = {"seed": FIRST_SEED + drop, "slots": slots, "warmup_slots": slots // 2}
    plain = {"channel.fading": "3gpp", "output.samples": 1}
    scenario = FULL.scenario(FULL_BUFFERS).with_settings(
        scheme.settings | size | plain | CASES[name]
    )
    result = netmimo.run(scenario, policy=Trusting if name.endswith("trusted") else scheme.policy)
    total_bps = sum(user.throughput_bps for user in result.users)
    return total_bps / len(result.stations) / scenario.network.bandwidth_hz


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drops", type=int, default=3)
    parser.add_argument("--slots", type=int, default=1_000)
    parser.add_argument("--rows", type=int, default=len(CASES), help="only the first so many")
    asked = parser.parse_args()
    print("| Knowledge | Single cell | Site | Gain | Site, by drop |\n|---|---|---|---|---|")
    for name in list(CASES)[: asked.rows]:
        single, site = (
            [efficiency(name, reach, drop, asked.slots) for drop in range(asked.drops)]
            for reach in ("single cell", "site")
        )
        means = f"{np.mean(single):.2f} | {np.mean(site):.2f} | {sum(site) / sum(single):.2f}"
        print(f"| {name} | {means} | {', '.join(f'{each:.2f}' for each in site)} |", flush=True)


if __name__ == "__main__":
    main()
