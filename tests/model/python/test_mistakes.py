import numpy as np
import pytest

import epitide
from examples.python_model import LogTrend

FIXED = {"nu": 0.015, "noise": 0.2}


def altered(**members):
    return type("Altered", (LogTrend,), members)()


def stepping(change):
    return altered(step=lambda self, state, parameters, period, rng: change(state, period))


def weighing(density):
    return altered(log_density=lambda self, state, parameters, stream, count: density(state))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (LogTrend, r"Pass an object: LogTrend\(\)"),
        (3, "a built-in name, a path, or an object"),
        (altered(step=None), r"needs the method step\(self, state, parameters, period, rng\)"),
        (altered(step=lambda self, state: state), "write the method step as"),
        (altered(draw_count=None), "needs the method draw_count"),
        (altered(streams="cases"), "`streams` as a list"),
        (altered(parameters={"nu": "unifrom(0, 1)"}), "Did you mean 'uniform'"),
        (altered(parameters=FIXED), "reads 'first_count', which is not in"),
        (altered(outputs=lambda self, state, p: {"size": p["N"]}), "Give population="),
        (altered(outputs=lambda self, state, p: {"cases": 1}), "'cases' is a stream"),
        (stepping(lambda state, _: None), "step returned NoneType"),
        (stepping(lambda state, _: {"level": 1}), "initial returns 'growth' but step does not"),
        (stepping(lambda state, _: state | {"level": [1, 2]}), "first axis must run over"),
        (stepping(lambda state, _: state | {"level": "high"}), "array of real numbers"),
        (
            stepping(lambda state, _: state | {"level": state["level"][:, None]}),
            "changed the shape",
        ),
        (stepping(lambda state, _: state | {"level": np.random.random()}), "Draw only from"),
        (
            stepping(lambda state, period: state | {"level": np.nan if period.index == 3 else 4}),
            r"step, for 'level', returned nan on 2021-01-04. Parameters: nu = ",
        ),
        (weighing(lambda state: state["level"].sum()), "first axis must run over"),
        (weighing(lambda state: state["level"][:, None]), "one number for each particle"),
        (weighing(lambda state: state["level"] * np.inf), "returned inf"),
    ],
)
def test_a_mistake_is_explained(counts, quick, model, message):
    with pytest.raises(epitide.InputError, match=message):
        epitide.fit(counts, model=model, **quick)


def test_the_models_own_exception_keeps_its_traceback_and_gains_the_date(counts):
    with pytest.raises(ZeroDivisionError) as raised:
        epitide.log_likelihood(stepping(lambda *_: 1 / 0), counts, FIXED)
    assert "step of the Python model log-trend, on 2021-01-01" in raised.value.__notes__[0]


def test_counts_that_no_particle_explains(counts, quick):
    model = weighing(lambda state: np.full_like(state["level"], -np.inf))
    assert epitide.log_likelihood(model, counts, FIXED, particles=10) == -np.inf
    with pytest.raises(epitide.FitError, match="cannot explain the counts of 2021-01-01"):
        epitide.fit(counts, model=model, set=FIXED, **quick)


def test_a_count_of_several_periods_is_not_taken_for_one(counts):
    with pytest.raises(epitide.InputError, match="--gaps carried"):
        epitide.log_likelihood(LogTrend(), epitide.read(counts.drop(4), gaps="carried"), FIXED)
