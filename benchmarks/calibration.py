"""Simulation-based calibration: do intervals cover the truth as often as they claim?

Each data set is simulated from the prior of a random-walk SEIR model and fitted with defaults.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pandas as pd

from benchmarks.common import parser, show
from reference.calibration import covered, margin


def main() -> None:
    arguments = parser(__doc__, needs_data=False)
    arguments.add_argument("methods", nargs="*", default=["online", "smc2"])
    arguments.add_argument("--sets", type=int, default=200)
    arguments.add_argument("--days", type=int, default=120)
    given = arguments.parse_args()
    for method in given.methods:
        with ProcessPoolExecutor(given.threads) as pool:
            fit = partial(covered, days=given.days, method=method)
            table = pd.DataFrame(pool.map(fit, range(given.sets)), dtype=float)
        for (name, level), hits in table.items():
            slack = margin(level, hits.count())
            label = f"{method}: {name}, {level:.0%} interval, {hits.count()} sets"
            show(label, hits.mean(), at_least=level - slack, at_most=level + slack)


if __name__ == "__main__":
    main()
