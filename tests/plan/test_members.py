import pandas as pd
import pytest

from epitide.api.fitting import prepare
from tests.helpers import frame


@pytest.mark.parametrize(("model", "programs"), [("waves", 1), ("seir", 20)])
def test_groups_share_a_compiled_model_unless_it_reads_their_populations(model, programs):
    sizes = {f"place {n}": 1000 + n for n in range(20)}
    table = pd.concat(frame([5] * 8).assign(place=name) for name in sizes)
    data, plan = prepare(table, {"group": "place", "model": model, "population": sizes})
    twice = [plan.members(name, data.series(name))[0] for name in 2 * list(sizes)]
    assert len({id(member.simulator.program) for member in twice}) == programs
