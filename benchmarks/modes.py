"""How often each method ends on the right mode, when early counts favour the wrong one."""

import tempfile
from pathlib import Path

import numpy as np

import epitide
from benchmarks.common import parser, show
from reference import two_modes

METHODS = ("online", "smc2", "sampler", "liu-west")
SHARED_LOG_EVIDENCE = -100.913
# The same two modes, where three more parameters must be found together with each.
FOUR_PARAMETERS = two_modes.MODEL.replace(
    "[streams.size]",
    "".join(f'{name} = "normal(0, 1)"\n' for name in "bcd")
    + "".join(
        f'[streams.of_{name}]\nprevalence = "40 * exp({name} - {slope} * a)"\n'
        for name, slope in zip("bcd", (0.5, -0.5, 0.3), strict=True)
    )
    + "[streams.size]",
)


def study(name, data, model, seeds, methods, log_evidence=None, **options) -> None:
    for method in methods:
        right, errors, warned = 0, [], 0
        for seed in seeds:
            run = epitide.fit(
                data, model=model, method=method, seed=seed, lag=0, horizon=0, **options
            )
            right += run.parameters.groupby("parameter").last().loc["a", "q0.975"] < 0
            warned += run.notes["code"].isin(["lost-mode", "several-modes"]).any()
            errors.append(run.diagnostics["log_evidence"].iloc[-1] - (log_evidence or np.nan))
        show(f"{name}, {method}: seeds on the right mode", right, at_least=len(seeds))
        show(f"{name}, {method}: seeds that warn of modes", warned, at_most=0)
        if log_evidence and method != "liu-west":  # Its evidence is approximate.
            show(f"{name}, {method}: worst log evidence", np.abs(errors).max(), at_most=0.5)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument(
        "studies", nargs="*", default=[], help="shared, billionfold, late, four; or all"
    )
    arguments.add_argument("--seeds", type=int, default=20)
    arguments.add_argument("--methods", nargs="+", default=METHODS)
    arguments.add_argument("--effort", type=float, default=1)
    given = arguments.parse_args()
    wanted = given.studies or ["shared", "billionfold", "late", "four"]
    seeds, cases = range(1, given.seeds + 1), given.data.parent / "cases"
    how = {"methods": given.methods, "effort": given.effort, "threads": given.threads}

    def read(table):
        return epitide.read(table, count={name: name for name in table.columns[1:]})

    if "shared" in wanted:
        data = epitide.read(cases / "two_modes.csv", count={"cases": "cases", "other": "other"})
        model = cases / "two_modes.toml"
        study("two_modes.csv", data, model, seeds, log_evidence=SHARED_LOG_EVIDENCE, **how)
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "two-modes.toml")
        model.write_text(two_modes.MODEL, "utf-8")
        for name, blind in {"billionfold": 0, "late": 18}.items():
            if name in wanted:
                table = two_modes.counts(18, 24, blind)
                exact = two_modes.exact(table)
                odds = exact["log_odds"].max() / np.log(10)
                show(f"{name}: early odds on the wrong mode, log10", odds, at_least=9)
                evidence = exact["log_evidence"].iloc[-1]
                study(name, read(table), model, seeds, log_evidence=evidence, **how)
        if "four" in wanted:
            model.write_text(FOUR_PARAMETERS, "utf-8")
            table = two_modes.counts(18, 24).assign(of_b=40, of_c=40, of_d=40)
            study("four parameters", read(table), model, seeds, **how)


if __name__ == "__main__":
    main()
