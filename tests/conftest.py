import os
import shlex
import sys

import hypothesis
import numpy as np
import pytest

from epitide.cli import main
from reference.paths import ROOT

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public data sets, which is kept beside the checkout."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not at ../shared/data")
    return folder


@pytest.fixture
def model_file(tmp_path):
    """Writes a model's text to a file, and gives the path."""

    def write(text, name="model.toml"):
        path = tmp_path / name
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs `epitide` in this process, and gives its exit status, standard output and error."""

    def run(arguments):
        if os.sep == "\\":  # Or the split would take a path's backslashes for escapes.
            arguments = arguments.replace(os.sep, "/")
        monkeypatch.setattr(sys, "argv", ["epitide", *shlex.split(arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code or 0, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def seasons():
    """Makes weekly counts of yearly waves, whose size and timing vary alike in every group."""

    def make(seed, groups=8, years=5, size=300):
        rng = np.random.default_rng(seed)
        weeks = np.arange(int(years * 52.18))
        shape = np.full((groups, len(weeks)), 0.03)
        for year in range(int(years) + 1):
            peak = 26 + 52.18 * year + rng.normal(0, 2) + rng.normal(0, 0.7, (groups, 1))
            shape += rng.lognormal(0, 0.3) * np.exp(-0.5 * ((weeks - peak) / 5) ** 2)
        means = size * rng.lognormal(0, 0.7, (groups, 1)) * shape
        return rng.poisson(means * rng.gamma(100, 0.01, means.shape)).astype(float)

    return make
