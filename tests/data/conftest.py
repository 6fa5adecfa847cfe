import pandas as pd
import pytest

from epitide.data import read


@pytest.fixture
def read_text(tmp_path):
    """Read text, or bytes, by way of a file."""

    def read_text(content, reader=read, **options):
        path = tmp_path / "cases.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader(path, **options)

    return read_text


@pytest.fixture(scope="session")
def daily():
    """A frame of these counts from 1 March 2021, with no row where a count is None."""

    def daily(counts, freq="D"):
        dates = pd.date_range("2021-03-01", periods=len(counts), freq=freq)
        return pd.DataFrame({"date": dates, "cases": counts}).dropna()

    return daily


@pytest.fixture(scope="session")
def warnings_of():
    """The codes of the warnings that reading gave."""
    return lambda data: {note.code.value for note in data._notes if note.is_doubt}
