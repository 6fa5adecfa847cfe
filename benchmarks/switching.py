"""Outbreak detection in the switching SEIRS model, beside Table 1 of Rosato et al.

The table needs several filters for each of 100 series, so it drives them directly, from one shared
filter for the days long before the scored ones. `--detect` checks the targets through whole runs.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import epitide
from benchmarks.common import parser, show
from epitide.api.fitting import prepare
from epitide.inference.block_filter import Blocks
from epitide.inference.cloud import Cloud
from epitide.model.compiler.program import program_for
from epitide.model.simulator import Draws
from epitide.parallel.computing import Computing
from epitide.plan.member import Member
from epitide.posterior.smoothing import Smoother
from epitide.tracking.refiltering import BlockRefilter, Refilter
from epitide.tracking.track import RefilterState
from reference.paths import PAPERS

MODEL = PAPERS / "switching-seirs.toml"
SCORED = range(430, 723)
DATES = pd.date_range("2021-01-01", periods=730)[SCORED]
SHARED_DAYS, DELAY, STRIDE = 416, 3, 7
SCORES = ["mse", "auroc", "auamoc"]
PAPER = {
    1: {0: (0.049, 0.808, 1.687), 3: (0.027, 0.926, 0.254), 7: (0.011, 0.963, 0.164)},
    2: {0: (0.056, 0.873, 1.042), 3: (0.036, 0.951, 0.162), 7: (0.020, 0.967, 0.106)},
}

Row = tuple[str, int, str]
"""The filter, the lag and the kind of estimate."""


def read(folder: Path, file: int, runs: int) -> Iterator[epitide.Data]:
    streams = {"prompt": "prompt", "delayed": "delayed"}
    path = folder / f"switching-{file}.csv"
    data = epitide.read(path, date="date", count=streams, group="run", vintage="published")
    return (data.only(str(run)) for run in range(1, runs + 1))


def mean_scores(folder: Path, file: int, chances: dict[str, np.ndarray]) -> pd.Series:
    table = pd.DataFrame(chances, DATES).melt(None, None, "group", "p_outbreak", ignore_index=False)
    known = pd.read_csv(folder / f"switching-{file}-outbreaks.csv").rename(columns={"run": "group"})
    scores = epitide.score_alarms(table.reset_index(names="date"), known).table
    return scores[SCORES][: len(chances)].mean()


def through_detect(folder: Path, runs: int, particles: int, threads: int | None) -> None:
    found: dict[str, dict[str, np.ndarray]] = {"realtime": {}, "smoothed": {}}
    for data in read(folder, 1, runs):
        run = epitide.detect(
            data, model=MODEL, lag=7, horizon=0, state_particles=particles, seed=1, threads=threads
        )
        rows = run.estimates.query("variable == 'p_outbreak'").set_index(["kind", "date"])["mean"]
        for kind, chances in found.items():
            chances[data.groups[0]] = rows[kind][DATES].to_numpy()
    show_targets(*(mean_scores(folder, 1, chances) for chances in found.values()))


def show_targets(realtime: pd.Series, hindsight: pd.Series) -> None:
    show("MSE in real time", realtime["mse"], at_most=0.045)
    show("AUROC in real time", realtime["auroc"], at_least=0.93)
    show("MSE smoothed at lag 7", hindsight["mse"], at_most=0.011)


def filters(data: epitide.Data, particles: int) -> Iterator[tuple[Row, np.ndarray]]:
    _, plan = prepare(data, {"model": MODEL, "state_particles": particles, "seed": 1})
    (member,) = plan.members(data.groups[0], data.series(data.groups[0]))
    cloud = _advanced(member, member.method.start(member.simulator, member.key), 0, SHARED_DAYS)
    draws = cloud.draws(member.simulator, member.key.child("opening"), particles)
    inputs = member.simulator.timeline.inputs[:SHARED_DAYS]

    def refilter(kind: type[Refilter], state: object) -> Refilter:
        earlier = RefilterState(inputs, SHARED_DAYS, np.zeros(SHARED_DAYS), state)
        return kind(member, particles, earlier)

    yield ("either", 0, "realtime"), _followed(refilter(Refilter, cloud), 0)[0]
    # Once the lag covers the delay, a longer one rewinds no further.
    rewound = _followed(refilter(Refilter, cloud), DELAY)[0]
    for lag in (3, 7):
        yield ("rewind", lag, "realtime"), rewound
        yield ("rewind", lag, "smoothed"), _smoothed(member, cloud, lag)
        blocks = replace(Blocks.opening(draws), settled=SHARED_DAYS)
        realtime, hindsight = _followed(refilter(BlockRefilter, blocks), lag)
        yield ("block", lag, "realtime"), realtime
        yield ("block", lag, "smoothed"), hindsight


def _advanced(member: Member, cloud: Cloud, first: int, end: int) -> Cloud:
    key, steps = member.key.child("shared").many(1), range(first, end)
    moved, _ = member.simulator.advance(cloud.filters, np.empty((1, 0)), key, steps)
    return replace(cloud, filters=moved)


def _followed(refilter: Refilter, lag: int) -> np.ndarray:
    """The chances at the time and, from a block filter, `lag` days later."""
    member, timeline = refilter.member, refilter.member.simulator.timeline
    chances = np.full((2, len(timeline)), np.nan)
    regime = program_for(member.simulator.model, 1).step.names.index("outbreak")

    def chance(draws: Draws | None) -> float:
        assert draws is not None
        return draws.rows[regime, : draws.count].mean()

    for end in range(SHARED_DAYS + 1, SCORED.stop + lag + 1):
        known = replace(timeline, inputs=timeline.inputs[:end].copy())
        known.counts[end - DELAY :, 1] = np.nan
        draws = refilter.follow(known, max(SHARED_DAYS, end - lag), end)
        chances[0, end - 1] = chance(draws)
        for step, earlier in refilter.hindsight.items():
            chances[1, step] = chance(earlier)
    return chances[:, SCORED]


def _smoothed(member: Member, cloud: Cloud, lag: int) -> np.ndarray:
    simulator, chances, taken = member.simulator, [], SHARED_DAYS
    for first in SCORED[::STRIDE]:
        cloud, taken = _advanced(member, cloud, taken, first), first
        key, dates = member.key.child("smooth", first), range(first, first + STRIDE)
        opening = cloud.draws(simulator, key, cloud.filters.count)
        end, size = len(simulator.timeline), opening.count
        smoother = Smoother(simulator, opening, first, lag, end, key)
        samples = smoother.samples(dates, (2 * size, 16 * size), fewest=40)
        chances += [samples[date]["p_outbreak"].mean() for date in dates]
    return np.array(chances[: len(SCORED)])


def table(folder: Path, file: int, runs: int, particles: int) -> pd.DataFrame:
    found: dict[Row, dict[str, np.ndarray]] = {}
    for data in read(folder, file, runs):
        for row, chances in filters(data, particles):
            found.setdefault(row, {})[data.groups[0]] = chances
    rows = {row: mean_scores(folder, file, chances).tolist() for row, chances in found.items()}
    rows |= {("paper", lag, ""): list(scores) for lag, scores in PAPER[file].items()}
    index = pd.MultiIndex.from_tuples(rows, names=["filter", "lag", "kind"])
    return pd.DataFrame(list(rows.values()), index, SCORES).sort_index()


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--detect", action="store_true", help="only the targets, by `detect`")
    arguments.add_argument("--runs", type=int, default=50)
    arguments.add_argument("--particles", type=int, default=2048)
    given = arguments.parse_args()
    folder = given.data / "simulated"
    if given.detect:
        through_detect(folder, given.runs, given.particles, given.threads)
        return
    with Computing(threads=given.threads).active(), np.errstate(all="ignore"):
        for file in PAPER:
            scores = table(folder, file, given.runs, given.particles)
            print(f"\nswitching-{file}.csv\n{scores.round(3)}", flush=True)
            if file == 1:
                rows = dict(scores.iterrows())
                show_targets(rows["rewind", 7, "realtime"], rows["rewind", 7, "smoothed"])


if __name__ == "__main__":
    main()
