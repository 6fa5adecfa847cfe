"""Reruns the papers' studies, and prints each figure beside the published one."""

import time

from benchmarks.common import parser
from benchmarks.reproductions import averaging, online, review
from epitide.parallel.computing import Computing

STUDIES = {
    "experiment-1": online.experiment_1,
    "experiment-2": online.experiment_2,
    "ireland": online.ireland_scores,
    "four-stages": online.four_stages,
    "scenarios": averaging.scenarios,
    "influenza": averaging.influenza,
    "covid": averaging.covid,
    "review-experiments": review.experiments,
    "iemag": review.iemag,
}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("studies", nargs="*", help=f"{', '.join(STUDIES)}; by default all")
    arguments.add_argument("--seed", type=int, default=1)
    given = arguments.parse_intermixed_args()
    if unknown := [name for name in given.studies if name not in STUDIES]:
        arguments.error(f"there is no study '{unknown[0]}'. Choose from {', '.join(STUDIES)}.")
    for name in given.studies or STUDIES:
        print(f"\n## {name}", flush=True)
        start = time.process_time()
        with Computing(threads=given.threads).active():
            STUDIES[name](given.data, given.seed)
        print(f"\n{name}: {time.process_time() - start:.0f} CPU seconds", flush=True)


if __name__ == "__main__":
    main()
