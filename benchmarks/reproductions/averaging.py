"""Temfack and Wyse (2025), "A sequential ensemble approach to epidemic modeling"."""

from pathlib import Path

import numpy as np

import epitide
from benchmarks.common import show
from benchmarks.reproductions.epidemics import dated, onsets
from benchmarks.reproductions.printing import beside, header, number, row, warn
from benchmarks.reproductions.tracing import Trace, scores, trace
from epitide.options.fitting import Options
from epitide.posterior.summaries import mixture
from epitide.tracking.averaging import model_weights
from reference.paths import PAPERS

SETTINGS = {"theta_particles": 200, "state_particles": 200, "evidence_window": 1}
REAL_DATA_SETTINGS = SETTINGS | {"theta_particles": 400}
DATA_SETS, FITTED, AHEAD = 10, 86, 14
SIGMA, GAMMA = 1 / 2, 1 / 6

_DAYS = np.arange(1, FITTED + AHEAD + 1)
_WIDER_GAMMA = {"gamma": "truncated_normal(0.16, 0.1, 0, 0.2)"}
# Each scenario's transmission, and what it changes in the model files.
SCENARIOS = {
    "A": (np.interp(_DAYS, [40, 45], [0.32, 0.14]), {}),
    "B": (
        np.select([_DAYS <= 45, _DAYS <= 80], [0.35, 0.1], 0.22),
        {"R_0": 2, "beta_0": 0.33, **_WIDER_GAMMA},
    ),
    "C": (
        0.28 * np.exp(np.cos(2 * np.pi * _DAYS / 100) - _DAYS / 128),
        {"R_0": 4.25, "beta_0": 0.725, **_WIDER_GAMMA},
    ),
}

PERIODS = ("In sample, having seen the count", "Forecast")
VIEWS = ("Hawkes", "SEIR(S)", "Average")
METRICS = ("RMSE", "Coverage", "CRPS")
# Tables 1 to 3. For each period, then each metric: the three views.
PUBLISHED = {
    ("A", "cases"): (
        ((4.784, 4.587, 4.166), (0.942, 0.965, 0.977), (2.426, 2.270, 2.001)),
        ((7.361, 7.971, 6.763), (1, 1, 0.933), (4.274, 5.569, 3.960)),
    ),
    ("B", "cases"): (
        ((6.766, 12.656, 8.161), (0.872, 0.919, 0.942), (3.001, 4.459, 2.952)),
        ((13.036, 11.739, 9.235), (1, 0.933, 1), (6.592, 8.354, 5.722)),
    ),
    ("C", "cases"): (
        ((4.224, 3.167, 3.539), (0.837, 1, 0.907), (2.320, 1.704, 1.801)),
        ((12.848, 21.430, 7.231), (0.800, 0.933, 0.933), (7.792, 9.845, 4.054)),
    ),
    ("A", "Rt_paper"): (
        ((0.226, 0.291, 0.219), (0.802, 0.884, 0.837), (0.131, 0.145, 0.113)),
        ((0.235, 0.060, 0.141), (1, 1, 1), (0.126, 0.066, 0.075)),
    ),
    ("B", "Rt_paper"): (
        ((0.330, 0.338, 0.297), (0.628, 0.872, 0.860), (0.203, 0.167, 0.146)),
        ((0.141, 0.250, 0.055), (1, 1, 1), (0.097, 0.173, 0.079)),
    ),
    ("C", "Rt_paper"): (
        ((0.257, 0.422, 0.250), (0.651, 0.907, 0.640), (0.153, 0.198, 0.142)),
        ((0.483, 0.440, 0.290), (1, 1, 1), (0.310, 0.309, 0.189)),
    ),
    ("Influenza", "cases"): (
        ((285.672, 404.850, 277.412), (0.798, 0.872, 0.872), (70.260, 123.415, 71.684)),
        ((63.988, 54.748, 47.946), (0.929, 0.643, 1), (32.593, 56.148, 25.073)),
    ),
    ("COVID-19", "cases"): (
        ((87.261, 87.415, 86.790), (0.688, 0.804, 0.591), (38.266, 35.978, 38.803)),
        ((75.374, 73.786, 74.473), (0.929, 0.929, 0.857), (42.790, 47.155, 42.585)),
    ),
}
OTHER_WINDOWS = {"the default window": None, "the whole past": 0}


def scenarios(_: Path, seed: int) -> None:
    models = [PAPERS / f"scenario-{name}.toml" for name in ("hawkes", "seir")]
    found: dict[tuple[str, str], list[np.ndarray]] = {}
    by_window: dict[str, list[float]] = {label: [] for label in OTHER_WINDOWS}
    warned = 0
    for number_of_scenario, (name, (betas, changes)) in enumerate(SCENARIOS.items()):
        rng = np.random.default_rng([seed, number_of_scenario])
        for _ in range(DATA_SETS):
            counts = onsets(betas, SIGMA, GAMMA, 50_000, 10, rng)
            truths = {"cases": counts, "Rt_paper": betas / GAMMA}
            options = {"model": models, "set": changes, "seed": int(rng.integers(2**31))}
            fit = trace(dated(counts[:FITTED]), list(truths), AHEAD, **options, **SETTINGS)
            for variable, truth in truths.items():
                found.setdefault((name, variable), []).append(_scored(fit, variable, truth))
            for label, window in OTHER_WINDOWS.items():
                by_window[label].append(_forecast_crps(fit, window, counts[FITTED:]))
            warned += bool(fit.warnings)
    means = {study: np.mean(each, axis=0) for study, each in found.items()}
    for period, title in enumerate(PERIODS):
        print(f"\n{title}:")
        header("Scenario", "Variable", "Model", *METRICS)
        for study in sorted(means, key=lambda study: study[1] != "cases"):
            _rows(study, means[study][period], PUBLISHED[study][period])
    print(f"\n{warned} of {DATA_SETS * len(SCENARIOS)} fits raised a warning.")

    *members, average = np.mean([means[name, "cases"][1, 2] for name in SCENARIOS], axis=0)
    print(f"Forecast CRPS of cases: Hawkes {number(members[0])}, SEIR {number(members[1])}.")
    averages = {"the paper's window": average} | {k: np.mean(v) for k, v in by_window.items()}
    for label, crps in averages.items():
        show(f"The average's, by {label}", crps)
        show("  over the worse member's", crps / max(members), at_most=1)
        show("  over the better member's", crps / min(members), at_most=1.1)


def influenza(data: Path, seed: int) -> None:
    reading = {"date": "Week ending", "count": "Number of influenza cases", "from_": "2022-05-29"}
    fitted, whole = (
        epitide.read(data / "ireland" / "influenza.xlsx", until=until, **reading)
        for until in ("2024-03-10", "2024-06-16")
    )
    _real("Influenza", ["influenza-hawkes", "influenza-seirs"], fitted, whole, seed)


def covid(data: Path, seed: int) -> None:
    reading = {"date": "Date", "count": "ConfirmedCovidCases"}
    fitted, whole = (
        epitide.read(data / "ireland" / "covid.csv", until=until, **reading)
        for until in ("2020-12-01", "2020-12-15")
    )
    _real("COVID-19", ["covid-hawkes", "covid-seir"], fitted, whole, seed)


def _real(name: str, files: list[str], fitted: epitide.Data, whole: epitide.Data, seed: int):
    models = [PAPERS / f"ireland-{file}.toml" for file in files]
    variables = ["cases", "expected_cases"]
    fit = trace(fitted, variables, AHEAD, model=models, seed=seed, **REAL_DATA_SETTINGS)
    counts = whole.series("all").counts[:, 0]
    found = _scored(fit, "cases", counts)
    header("Disease", "Period", "Model", *METRICS)
    for period, ours, published in zip(PERIODS, found, PUBLISHED[name, "cases"], strict=True):
        _rows((name, period), ours, published)
    errors = [np.median(own["cases"], axis=1) - counts[-AHEAD:] for own in fit.forecast]
    hawkes, seir = map(number, np.sqrt(np.mean(np.square(errors), axis=1)))
    print(f"\nRMSE of the forecasts' medians: Hawkes {hawkes}, SEIR(S) {seir}.")
    seen, ahead = _scored(fit, "expected_cases", counts)
    print("Without reporting noise, coverage in sample:", *map(number, seen[1]))
    print("Without reporting noise, forecast CRPS:", *map(number, ahead[2]))
    print(f"The Hawkes process's last weight is {fit.track.trace.weights[-1, 0]:.2f}.")
    warn("the fit", fit.warnings)


def _scored(fit: Trace, variable: str, truth: np.ndarray) -> np.ndarray:
    """Periods by metrics by views."""
    filtered, forecast = fit.averaged(fit.track.trace.weights)
    periods = [
        ([*fit.filtered, filtered], truth[:-AHEAD]),
        ([*fit.forecast, forecast], truth[-AHEAD:]),
    ]
    found = [[scores(view[variable], part)[:3] for view in views] for views, part in periods]
    return np.transpose(found, (0, 2, 1))


def _forecast_crps(fit: Trace, window: int | None, counts: np.ndarray) -> float:
    """The weights do not steer the members, so one fit serves every window."""
    options = Options(seed=0, evidence_window=window)
    weights = model_weights(fit.track.trace.diagnostic("log_evidence"), options, step_days=1)
    return scores(mixture(fit.forecast, weights)["cases"], counts).crps


def _rows(labels: tuple[str, str], ours: np.ndarray, published: tuple) -> None:
    for view, found, theirs in zip(VIEWS, ours.T, np.transpose(published), strict=True):
        row(*(labels if view == VIEWS[0] else ("", "")), view, *map(beside, found, theirs))
