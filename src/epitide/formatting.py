"""How numbers, dates and lists are written for people."""

import math
from collections.abc import Sequence

import numpy as np

UNKNOWN = "-"


def number(value: float, digits: int = 3) -> str:
    """Rounded to significant digits, since more would claim a precision that is not there."""
    if not math.isfinite(value):
        return UNKNOWN
    text = f"{value + 0.0:.{digits}g}"
    return f"{float(text):,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e13 else text


def count(value: float) -> str:
    return number(round(value)) if math.isfinite(value) else UNKNOWN


def exact(value: float) -> str:
    """A count from the user's data, which is not ours to round."""
    return f"{value:,.12g}" if math.isfinite(value) else UNKNOWN


def ratio(value: float) -> str:
    return f"{value:.2f}" if abs(value) < 100 else number(value)


def chance(probability: float) -> str:
    """Never 0% or 100%: a finite sample from a model cannot show certainty."""
    if not math.isfinite(probability):
        return UNKNOWN
    if probability > 0.99:
        return "over 99%"
    return "under 1%" if probability < 0.01 else f"{probability:.0%}"


def daily_change(growth_rate: float) -> str:
    return f"{math.expm1(min(growth_rate, 50)):+.1%}" if math.isfinite(growth_rate) else UNKNOWN


def duration(days: float) -> str:
    if days > 365:
        return "over a year"
    amount = number(days, 2) if days < 3 else str(round(days))
    return "1 day" if amount == "1" else f"{amount} days"


def day(date: np.datetime64) -> str:
    value = date.astype("datetime64[D]").item()
    return f"{value.day} {value:%b %Y}"


def period(date: np.datetime64, step_days: int) -> str:
    # A file may date its weeks by their first day or their last.
    return f"the week dated {day(date)}" if step_days == 7 else day(date)


def during(date: np.datetime64, step_days: int) -> str:
    return f"{'in' if step_days == 7 else 'on'} {period(date, step_days)}"


def per(days: int) -> str:
    return {1: "per day", 7: "per week"}.get(days, f"per {days} days")


def listing(names: Sequence[str], most: int = 8) -> str:
    shown = [*names[:most], plural(len(names) - most, "other")] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
