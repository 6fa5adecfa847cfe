import numpy as np

from epitide.keys import Key
from epitide.nowcasting import Reports, eventual_counts

QUICK = {"set": {"nu": 0.01, "phi": 0.01}, "state_particles": 512, "seed": 1, "threads": 1}


def shares(data, ages=8):
    return Reports(data, "all").latest().completeness.share[::-1, 0][:ages]


def draws(data, steps):
    return eventual_counts(data, "all", steps, 1000, Key(1))[data.streams[0]]


def interval(data, steps=1):
    """The 95% interval's ends and the median, by date."""
    return np.quantile(draws(data, steps), [0.025, 0.5, 0.975], axis=0)
