"""A million moves under random faults and stops, on every dialect, in virtual time.

    python benchmarks/stage_soak.py [MOVES [SEED]]
    python benchmarks/stage_soak.py heads [TRAJECTORIES [SEED]]

The second streams 100,000 trajectories to heads instead.
Each takes 6 to 15 minutes of one core. A seed always gives the same counts.
Exits with 1 on any harm.
"""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "test" / "support"))
from soak import HARMS, soak
from soaked_head import HEAD_HARMS, soak_heads


def main(run, harms, usual, amount=None, seed=100):
    def progress(counts):
        done = f"{counts['moves']:,} moves, {counts['trajectories']:,} trajectories"
        print(done, [counts[harm] for harm in harms], file=sys.stderr)

    counts = run(amount or usual, seed, progress)
    for name in (*harms, *sorted(counts.keys() - set(harms))):
        print(f"{counts[name]:>9,}  {name}")
    print(f"{time.process_time():.0f} s of CPU")
    return any(counts[harm] for harm in harms)


if __name__ == "__main__":
    if sys.argv[1:2] == ["heads"]:
        sys.exit(main(soak_heads, HEAD_HARMS, 100_000, *map(int, sys.argv[2:])))
    sys.exit(main(soak, HARMS, 1_000_000, *map(int, sys.argv[1:])))
