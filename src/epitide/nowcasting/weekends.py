"""Weekdays are days since 1970, modulo 7."""

import numpy as np

from epitide.arrays import Integers

SATURDAY, SUNDAY, MONDAY, TUESDAY = 2, 3, 4, 5


def is_weekend(days: Integers) -> np.ndarray:
    return (days - SATURDAY) % 7 < 2


def day_kinds(days: Integers, holidays: Integers) -> Integers:
    """The weekday that each day behaves like. Days off are a weekend, and a Monday follows them."""
    recent = days - np.arange(3)[:, None]
    today, yesterday, before = np.isin(recent, holidays) | is_weekend(recent)
    rules = [today & ~yesterday, today, yesterday, before]
    return np.select(rules, [SATURDAY, SUNDAY, MONDAY, TUESDAY], days % 7)
