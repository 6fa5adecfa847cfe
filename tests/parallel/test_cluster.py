"""With a real scheduler and two worker processes, results must equal a local run's bit for bit."""

import socket
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epitide
from epitide.errors import InputError
from epitide.parallel.cluster import connection, spreading
from epitide.parallel.cluster.states import RemoteStates
from epitide.progress import Progress
from reference.loopback import loopback
from tests.helpers import assert_same_results

pytest.importorskip("distributed", reason="the 'cluster' extra is not installed")

SMALL = {"seed": 1, "theta_particles": 24, "state_particles": 32, "horizon": 2, "threads": 1}


def counts(groups, days=16):
    rng, dates = np.random.default_rng(1), pd.date_range("2024-01-01", periods=days)
    level = 60 * np.exp(np.sin(np.arange(days) / 4))
    frames = [
        pd.DataFrame({"place": g, "date": dates, "cases": rng.poisson(level)}) for g in groups
    ]
    return pd.concat(frames)


def fit(table, **options):
    return epitide.fit(table, group="place", **(SMALL | options))


@contextmanager
def killing(process, after):
    """Kill it once that many steps have been reported."""
    reach = Progress.reach

    def reach_and_kill(progress, *arguments):
        reach(progress, *arguments)
        if progress.done >= after:
            process.kill()
            process.wait()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Progress, "reach", reach_and_kill)
        yield
    assert process.poll() is not None


@pytest.fixture(scope="module")
def started():
    with loopback(2) as cluster:
        yield cluster


@pytest.fixture
def cluster(started, monkeypatch, caplog):
    started.have_workers(2)
    monkeypatch.setattr(spreading, "SMALLEST_SPREAD", 0)
    yield started
    assert "is lost" not in "".join(record.getMessage() for record in caplog.get_records("call"))


def test_remote_states_behave_as_an_array(cluster):
    rng = np.random.default_rng(1)
    here, others = rng.random((9, 3, 8)), rng.random((9, 3, 8))
    with connection.connected(cluster.address) as link:
        there, sent = (RemoteStates.sent(link, x, link.slots()) for x in (here, others))
        chosen, mask = rng.integers(9, size=9), rng.random(9) < 0.5
        here, there = here[chosen], there[chosen]
        here[mask], there[mask] = others[mask], sent[mask]
        here[chosen[:1]] = there[chosen[:1]] = others[:1]
        for index in np.s_[:, :0, (slice(None), 0, slice(5)), (chosen, slice(None), chosen % 8), 2]:
            np.testing.assert_array_equal(np.asarray(there[index]), here[index])


@pytest.mark.parametrize("options", [{"method": "smc2"}, {"kernel": "published", "window": 4}])
def test_a_lone_fit_keeps_its_states_on_the_workers(cluster, options, monkeypatch, tmp_path):
    table, pulled = counts("a", 10), []
    pull = RemoteStates.__array__
    monkeypatch.setattr(RemoteStates, "__array__", lambda s, *_, **__: pulled.append(s) or pull(s))
    options = options | {
        "set": {"phi": "log_uniform(0.001, 1000)"}
    }  # So wide that moves are needed.
    run = fit(table, scheduler=cluster.address, **options)
    assert_same_results(run, fit(table, **options))
    assert run.diagnostics["acceptance"].notna().any()
    assert pulled and (len(pulled) < 10 or "window" in options)
    run.save(tmp_path)


def test_workers_read_the_figures_as_the_client_does(cluster):
    table = counts("a", 6).assign(tested=400)
    options = {"count": "cases", "denominator": "tested", "method": "smc2", "model": "renewal"}
    assert_same_results(fit(table, scheduler=cluster.address, **options), fit(table, **options))


@pytest.mark.parametrize(("groups", "after"), [("a", 8), ("abcde", 16)])
def test_a_killed_worker_changes_nothing(cluster, groups, after):
    with killing(cluster.workers[0], after):
        run = fit(counts(groups), scheduler=cluster.address)
    assert_same_results(run, fit(counts(groups)))


def test_a_saved_run_is_updated_on_the_cluster(cluster, tmp_path):
    table = counts("ab")
    fit(table[table["date"] < "2024-01-14"]).save(tmp_path)
    assert_same_results(epitide.load(tmp_path).update(table, scheduler=cluster.address), fit(table))


def test_workers_with_other_code_are_refused(cluster, monkeypatch):
    ours = connection._fingerprint()
    monkeypatch.setattr(connection, "_fingerprint", lambda: ours + str(id(sys)))
    with pytest.raises(InputError, match="does not have this version"):
        fit(counts("a"), scheduler=cluster.address)


def test_the_fingerprint_covers_the_whole_package(monkeypatch):
    ours, read = connection._fingerprint(), Path.read_text
    monkeypatch.setattr(
        Path, "read_text", lambda path, *a: read(path, *a) + "#" * (path.name == "smc2.py")
    )
    assert connection._fingerprint.__wrapped__() != ours


def test_without_its_scheduler_a_fit_finishes_here(monkeypatch, caplog):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 2)
    with loopback(1) as cluster, killing(cluster.scheduler, after=1):
        run = fit(counts("abcd", 8), scheduler=cluster.address)
    assert "is lost" in caplog.text
    assert_same_results(run, fit(counts("abcd", 8)))


def test_an_address_with_no_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answered"):
            fit(counts("a"), scheduler=f"127.0.0.1:{ours.getsockname()[1]}")


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install .*\[cluster\]"):
        fit(counts("a"), scheduler="unused")
