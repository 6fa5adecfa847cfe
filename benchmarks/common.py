"""What the benchmarks share: their arguments, and how a figure is printed beside its target."""

import argparse
from pathlib import Path


def parser(description: str | None, *, needs_data: bool = True) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    if needs_data:
        arguments.add_argument("data", type=Path, help="the folder of public data sets")
    arguments.add_argument("--threads", type=int, help="by default, every core")
    return arguments


def show(
    name: str, value: float, *, at_least: float | None = None, at_most: float | None = None
) -> None:
    """Print a figure and, if it has a target, whether it meets it."""
    limits = {"at least": at_least, "at most": at_most}
    target = ", ".join(f"{word} {limit:g}" for word, limit in limits.items() if limit is not None)
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    verdict = f"  ({target}: {'met' if met else 'MISSED'})" if target else ""
    print(f"{name}: {value:.5g}{verdict}", flush=True)
