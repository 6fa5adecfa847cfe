"""Where a command's tables go."""

import io
from contextlib import redirect_stdout

from epitide.cli.output import GuardedOutput, emit


def test_a_table_reaches_an_output_that_takes_only_text():
    with redirect_stdout(GuardedOutput(io.StringIO())) as output:
        emit("Łódź\n")
    assert output.getvalue() == "Łódź\n"
