"""Fits each Irish and awkward public file, with only the options that reading it needs."""

import time
from pathlib import Path
from typing import Any

import epitide
from benchmarks.common import parser, show
from reference.paths import ROOT

_JHU = "awkward/jhu_confirmed_global_wide.csv"
FITS: dict[str, tuple[str, dict[str, Any]]] = {
    "ireland-year": ("ireland/covid.csv", {"count": "ConfirmedCovidCases", "until": "2021-02-28"}),
    "ireland-cases": ("ireland/covid.csv", {"count": "ConfirmedCovidCases"}),
    "ireland-deaths": ("ireland/covid.csv", {"count": "TotalCovidDeaths", "cumulative": True}),
    "ireland-influenza": (
        "ireland/influenza.xlsx",
        {"count": "Number of influenza cases", "disease": "influenza"},
    ),
    "france": (_JHU, {"where": ["Country/Region=France", "Province/State="], "cumulative": True}),
    "turkey": (_JHU, {"where": "Country/Region=Turkey", "cumulative": True}),
    "vienna": (
        "awkward/ages_austria_semicolon.csv",
        {"count": "AnzahlFaelle", "where": "Bundesland=Wien"},
    ),
    "bremen-influenza": (
        "awkward/rki_influenza_isoweek.tsv",
        {"where": ["Region_Id=04", "Altersgruppe=00+"], "gaps": "zero", "disease": "influenza"},
    ),
    "ebola": (
        "awkward/ebola_sierraleone_linelist.csv",
        {"line_list": True, "date": "date_of_onset", "disease": "ebola"},
    ),
    "boarding-school": (
        "awkward/boarding_school_1978.csv",
        {"count": "in_bed", "model": ROOT / "examples" / "boarding-school.toml"},
    ),
}


def describe(name: str, run: epitide.Run) -> None:
    estimates = run.estimates
    rt = estimates.query("variable == 'Rt' and kind == 'filtered'")["q0.5"]
    flagged = 0 if run.flagged is None else len(run.flagged)
    print(
        f"{name}: {len(rt)} dates, Rt informed on {rt.count()}, its median from {rt.min():.2f} "
        f"to {rt.max():.2f}; {flagged} counts flagged"
    )
    for warning in run.warnings:
        print(f"  warning: {warning}")


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--only", nargs="+", choices=FITS, default=list(FITS))
    arguments.add_argument("--out", type=Path, help="a folder in which to save the runs")
    given = arguments.parse_args()
    for name in given.only:
        file, options = FITS[name]
        started = time.process_time()
        run = epitide.fit(given.data / file, seed=1, threads=given.threads, **options)
        describe(name, run)
        show("  core-seconds", time.process_time() - started)
        if given.out:
            run.save(given.out / name)


if __name__ == "__main__":
    main()
