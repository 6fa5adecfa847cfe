import shlex
import sys

import hypothesis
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
        monkeypatch.setattr(sys, "argv", ["epitide", *shlex.split(arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code or 0, *capsys.readouterr()

    return run
