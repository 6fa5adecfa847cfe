"""Prints the CPU nanoseconds a particle-step that pypomp takes on the Irish model.

JAX is no dependency of epitide, so `benchmarks.kernel` runs this in an environment of its own.
It uses pypomp's defaults: single precision, and its fast, approximate binomial draws.
"""

import sys
import time

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pypomp
from pypomp.random import fast_binomial

from reference.numpy_seair import POPULATION, REFERENCE_THETA


def rinit(theta_, key, covars, t0):
    first, second = jax.random.split(key)
    a = jax.random.randint(first, (), 10, 51).astype(float)
    beta = jax.random.uniform(second, minval=0.6, maxval=0.8)
    return {"S": POPULATION - 1 - a, "E": 1.0, "A": a, "I": 0.0, "beta": beta, "cases": 0.0}


def rproc(X_, theta_, key, covars, t, dt):
    s, e, a, i = (X_[name] for name in "SEAI")
    for_walk, for_exits, for_split = jax.random.split(key, 3)
    beta = X_["beta"] * jnp.exp(theta_["nu"] * jax.random.normal(for_walk))
    force = beta * (i + theta_["r_a"] * a) / POPULATION
    rates = jnp.array([force, theta_["sigma"], theta_["gamma"], theta_["gamma"]])
    exits = fast_binomial(for_exits, jnp.array([s, e, a, i]), -jnp.expm1(-rates))
    infected, onsets, a_out, i_out = exits
    silent = fast_binomial(for_split, onsets, theta_["p_a"])
    return {
        "S": s - infected,
        "E": e + infected - onsets,
        "A": a + silent - a_out,
        "I": i + onsets - silent - i_out,
        "beta": beta,
        "cases": onsets - silent,
    }


def dmeas(Y_, X_, theta_, covars, t):
    count, mean = Y_["count"], X_["cases"]
    sd = jnp.sqrt(jnp.maximum(mean * (1 + theta_["phi"] * mean), 1))
    return jnp.where(jnp.isnan(count), 0, jax.scipy.stats.norm.logpdf(count, mean, sd))


def main() -> None:
    size, counts = int(sys.argv[1]), np.array(sys.argv[2:], dtype=float)
    model = pypomp.Pomp(
        ys=pd.DataFrame({"count": counts}, index=np.arange(1.0, len(counts) + 1)),
        theta=pypomp.PompParameters(REFERENCE_THETA),
        statenames=["S", "E", "A", "I", "beta", "cases"],
        t0=0.0,
        rinit=rinit,
        rproc=rproc,
        dmeas=dmeas,
        nstep=1,
    )
    times = []
    for seed in range(9):
        start = time.process_time()
        model.pfilter(size, key=jax.random.key(seed), thresh=0.5)
        model.results()
        times.append(time.process_time() - start)
    print(min(times) / size / len(counts) * 1e9)


if __name__ == "__main__":
    main()
