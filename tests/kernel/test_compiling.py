import subprocess
import sys

import pytest

from epitide.kernel import compiling

SCRIPT = """
import sys
import numpy as np
from epitide.kernel import assembler, graph, runner

recorded = graph.Graph()
tape = assembler.assemble(recorded, [recorded.load(0).exp()])
print(runner.apply(tape, np.zeros((1, 1, 16)), np.empty((1, 0)), [1], np.empty(0), 0).sum())
print("numba" in sys.modules)
"""


def test_a_cached_kernel_runs_without_numba():
    compiling._loaded()
    if not compiling.is_cached():
        pytest.skip("No cache folder is writable.")
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, check=True)
    assert done.stdout.split() == [b"16.0", b"False"]


def test_a_damaged_kernel_counts_as_none(tmp_path, monkeypatch):
    path = tmp_path / "kernel.bin"
    monkeypatch.setattr(compiling, "_cache_files", lambda: [path])
    assert not compiling.is_cached()
    compiling._keep(b"machine code")
    assert compiling.is_cached()
    path.write_bytes(path.read_bytes()[:-1])
    assert not compiling.is_cached()
