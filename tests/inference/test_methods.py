"""What Liu-West and the sampler share with every method, and options that belong to another."""

import numpy as np
import pandas as pd
import pytest

import epitide
from examples.python_model import LogTrend
from reference.paths import PAPERS
from tests.helpers import frame, wave

SIZES = {"theta_particles": 64, "state_particles": 32, "seed": 1, "lag": 3, "horizon": 3}
ONLY_ABOVE = '[parameters]\nx = "uniform(0, 1)"\n[streams.cases]\nincidence = "5 * (x > LIMIT)"'
each_method = pytest.mark.parametrize("method", ["liu-west", "sampler"])


def assert_same(first, second):
    for table in ("estimates", "parameters", "diagnostics"):
        pd.testing.assert_frame_equal(
            getattr(first, table), getattr(second, table), check_exact=True
        )
    pd.testing.assert_frame_equal(first.forecast(5), second.forecast(5), check_exact=True)


@each_method
def test_an_average_saved_revised_and_continued_equals_an_unbroken_one(method, tmp_path):
    counts = wave(24)
    options = {"model": ["renewal", "seir"], "population": 100_000, "method": method, **SIZES}
    whole = epitide.fit(frame(counts), threads=2, **options)
    earlier = counts[:20] + 9 * (np.arange(20) == 16)
    epitide.fit(frame(earlier), threads=1, **options).save(tmp_path / "run")
    assert_same(epitide.load(tmp_path / "run").update(frame(counts), threads=1), whole)
    assert whole.weights["weight"].between(0, 1, inclusive="neither").any()


@each_method
def test_a_python_model_continues_and_never_sees_later_counts(method, tmp_path):
    counts, options = 5 * wave(16), {"model": LogTrend(), "method": method, **SIZES}
    whole, part = (epitide.fit(frame(counts[:days]), **options) for days in (16, 9))
    pd.testing.assert_frame_equal(whole.diagnostics[:9], part.diagnostics, check_exact=True)
    part.save(tmp_path / "run")
    assert_same(epitide.load(tmp_path / "run", model=LogTrend()).update(frame(counts)), whole)


@each_method
def test_a_member_that_dies_drops_out(method, model_file):
    models = [model_file(ONLY_ABOVE.replace("LIMIT", x), f"{x}.toml") for x in ("0", "2")]
    run = epitide.fit(frame([0, 5, 5]), model=models, method=method, **SIZES)
    assert any("dropped out" in warning for warning in run.warnings)


@pytest.mark.parametrize(
    ("method", "option", "value"),
    [
        ("online", "discount", 0.99),
        ("sampler", "discount", 0.95),
        ("smc2", "l_kernel", "gaussian"),
        ("liu-west", "l_kernel", "forward"),
        ("smc2", "window", 20),
        ("sampler", "window", 20),
        ("liu-west", "moves", 2),
        ("sampler", "kernel", "published"),
        ("filter", "theta_particles", 100),
    ],
)
def test_another_methods_option_is_refused(method, option, value):
    message = f"--{option.replace('_', '-')} does not apply to --method {method}. Leave it out"
    with pytest.raises(epitide.InputError, match=message):
        epitide.fit(
            frame([1, 2, 3]),
            model=PAPERS / "experiment-1.toml",
            set={"beta": 0.5, "sigma": 0.3, "gamma": 0.2} if method == "filter" else {},
            method=method,
            **{option: value},
        )


def test_effort_scales_the_published_kernels_particles_unless_they_are_given():
    model = '[parameters]\nrate = "uniform(1, 10)"\n[streams.cases]\nincidence = "rate"'
    options = {"model": model, "kernel": "published", "effort": 0.01, "seed": 1, "threads": 1}
    for given, wanted in [({}, [100, 50]), ({"state_particles": 16}, [100, 16])]:
        last = epitide.fit(frame([5, 6, 4]), **options, **given).diagnostics.iloc[-1]
        assert list(last[["theta_particles", "state_particles"]]) == wanted
