"""Temfack and Wyse (2025), "Sequential Monte Carlo Squared for online inference"."""

import tempfile
import time
from pathlib import Path

import numpy as np

import epitide
from benchmarks.reproductions.printing import beside, header, interval, number, row, warn
from benchmarks.reproductions.tracing import scores, trace
from reference import ireland
from reference.paths import PAPERS

EXPERIMENT_SETTINGS = {"theta_particles": 400, "state_particles": 200, "moves": 5}
IRELAND_SETTINGS = {"theta_particles": 400, "state_particles": 500, "window": 80}
STAGE_SETTINGS = {"theta_particles": 128, "state_particles": 256, "window": 80}

# By window, with None for SMC²: each parameter's median and 95% interval, and relative efficiency.
TABLE_2 = {
    None: ((0.612, 0.470, 0.809), (0.325, 0.236, 0.468), (0.208, 0.148, 0.305), 1),
    20: ((0.611, 0.475, 0.828), (0.389, 0.225, 0.652), (0.209, 0.135, 0.308), 1.70),
    40: ((0.603, 0.442, 0.870), (0.367, 0.219, 0.562), (0.213, 0.127, 0.338), 1.18),
    60: ((0.639, 0.499, 0.847), (0.334, 0.235, 0.447), (0.228, 0.158, 0.329), 1.10),
    80: ((0.638, 0.496, 0.845), (0.336, 0.235, 0.479), (0.224, 0.158, 0.325), 1.02),
}
TABLE_3 = {
    None: ((0.491, 0.406, 0.588), (0.143, 0.134, 0.153), (0.139, 0.127, 0.149), 1),
    20: ((0.477, 0.391, 0.574), (0.141, 0.130, 0.156), (0.136, 0.122, 0.148), 3.22),
    40: ((0.479, 0.391, 0.573), (0.141, 0.128, 0.154), (0.138, 0.125, 0.149), 1.59),
    60: ((0.476, 0.393, 0.571), (0.141, 0.132, 0.150), (0.139, 0.126, 0.149), 1.29),
    80: ((0.475, 0.387, 0.576), (0.142, 0.131, 0.154), (0.140, 0.127, 0.149), 1.06),
}
STAGE_ENDS = ("2020-05-30", "2020-08-29", "2020-11-28", "2021-02-27")


def experiment_1(data: Path, seed: int) -> None:
    _windows("experiment-1", TABLE_2, data, seed)


def experiment_2(data: Path, seed: int) -> None:
    _windows("experiment-2", TABLE_3, data, seed)


def _windows(name: str, published: dict, data: Path, seed: int) -> None:
    counts = epitide.read(data / "simulated" / f"{name}.csv", count="cases")
    model = epitide.load_model(PAPERS / f"{name}.toml")
    settings = {"model": model, "seed": seed, "lag": 0, "horizon": 0}
    epitide.fit(counts, **settings, theta_particles=32, kernel="published")  # Loads the kernel.
    exact_costs, doubts = {}, {}
    header("Window", "From", *model.priors, "Efficiency in time", "In particle-steps")
    for window, (*intervals, efficiency) in published.items():
        theirs = (interval(*each) for each in intervals)
        row(window or "SMC²", "the paper", *theirs, f"{efficiency:.2f}", "")
        for kernel in ("published", "adaptive"):
            method = {"window": window} if window else {"method": "smc2"}
            start = time.process_time()
            run = epitide.fit(counts, kernel=kernel, **method, **settings, **EXPERIMENT_SETTINGS)
            costs = np.array([time.process_time() - start, run.diagnostics["particle_steps"].sum()])
            last = run.parameters.groupby("parameter", sort=False).last()
            found = (interval(*each) for each in last[["q0.5", "q0.025", "q0.975"]].to_numpy())
            efficiencies = exact_costs.setdefault(kernel, costs) / costs
            row("", f"`{kernel}`", *found, *(f"{each:.2f}" for each in efficiencies))
            if kernel == "adaptive":
                doubts[f"window {window}" if window else "SMC²"] = run.warnings
    print()
    for label, warnings in doubts.items():
        warn(label, warnings)
    for kernel, (seconds, _) in exact_costs.items():
        print(f"SMC² with the {kernel} kernel took {seconds:.1f} CPU seconds.")


def ireland_scores(data: Path, seed: int) -> None:
    fit = trace(
        ireland.read(data), ["cases"], 21, model=ireland.MODEL, seed=seed, **IRELAND_SETTINGS
    )
    counts = _irish_cases(data, "2021-03-21").series("all").counts[:, 0]
    header("Period", "MAE", "CRPS", "In the 95% interval")
    for label, draws, truth, mae, crps in [
        ("In sample, having seen the count", fit.filtered[0], counts[:-21], 139.59, 105.78),
        ("The next 21 days", fit.forecast[0], counts[-21:], 113.71, 98.45),
    ]:
        found = scores(draws["cases"], truth)
        row(label, beside(found.mae, mae), beside(found.crps, crps), f"{found.coverage:.0%}")
    median_error = np.abs(np.median(fit.forecast[0]["cases"], axis=1) - counts[-21:]).mean()
    print(f"\nThe MAE of the forecast's median is {number(median_error)}.")
    warn("the fit", fit.warnings)


def four_stages(data: Path, seed: int) -> None:
    """The paper finds "no significant difference" from one fit of the whole series."""
    settings = {"model": ireland.MODEL, "seed": seed, **STAGE_SETTINGS}
    header("Data until", "Rt on that date", "CPU seconds")
    with tempfile.TemporaryDirectory() as folder:
        for end in STAGE_ENDS:
            counts, start = _irish_cases(data, end), time.process_time()
            if end == STAGE_ENDS[0]:
                run = epitide.fit(counts, **settings)
            else:
                run = epitide.load(folder).update(counts)
            row(end, _last_rt(run), f"{time.process_time() - start:.0f}")
            run.save(folder, overwrite=True)
        start = time.process_time()
        whole = epitide.fit(counts, **settings)
        row(f"{end}, in one fit", _last_rt(whole), f"{time.process_time() - start:.0f}")
        print()
        for table in ("estimates", "parameters"):
            staged, single = (getattr(each, table).select_dtypes("number") for each in (run, whole))
            print(f"The largest difference in the {table}: {(staged - single).abs().max().max():g}")


def _irish_cases(data: Path, until: str) -> epitide.Data:
    file = data / "ireland" / "covid.csv"
    return epitide.read(file, date="Date", count="ConfirmedCovidCases", until=until)


def _last_rt(run: epitide.Run) -> str:
    last = run.estimates.query("variable == 'Rt' and kind == 'filtered'").iloc[-1]
    return interval(*last[["q0.5", "q0.025", "q0.975"]])
