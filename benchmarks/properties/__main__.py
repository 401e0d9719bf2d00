"""Draw small scenarios across all keys, and check what must hold in each.

    python -m benchmarks.properties [--minutes N] [--first SEED]
    python -m benchmarks.properties --seeds SEED [SEED ...]

A failure prints its seed, and its scenario as JSON that `netmimo run` reads.
"""

import argparse
import itertools
import sys
import time
from collections import Counter

from benchmarks.properties.draws import draw, scenario_of
from benchmarks.properties.search import failures


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--minutes", type=float, default=10, help="of processor time")
    parser.add_argument("--first", type=int, default=0, help="the seed to count up from")
    parser.add_argument("--seeds", type=int, nargs="+", help="try only these")
    arguments = parser.parse_args()

    applied: Counter[str] = Counter()
    tried, failed = 0, []
    for seed in arguments.seeds or itertools.count(arguments.first):
        if time.process_time() > 60 * arguments.minutes:
            break
        tried, scenario = tried + 1, "not drawn"
        try:
            settings = draw(seed)
            scenario = scenario_of(settings).model_dump_json(exclude_unset=True)
            found = failures(settings, applied)
        except Exception as error:
            found = [f"the draw: {error!r}"]
        if found:
            failed.append(seed)
            print(
                *(f"seed {seed}: {text}" for text in found), f"  {scenario}", sep="\n", flush=True
            )
    for name, count in applied.items():
        print(f"{name:32} held in {count:,}")
    print(f"{len(failed)} of {tried:,} scenarios failed", *failed)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
