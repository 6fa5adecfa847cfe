"""Whatever the assembler fuses, hoists or skips, a tape computes what NumPy does."""

from contextlib import nullcontext

import numpy as np
import pytest

from epitide.kernel import runner
from epitide.kernel.assembler import assemble
from epitide.kernel.graph import Graph, Node
from epitide.kernel.tape import LANES, TILE
from epitide.keys import Key

WIDTH = TILE + LANES

OPERATIONS = [
    (lambda a, b, c: a + b,) * 2,
    (lambda a, b, c: a - b,) * 2,
    (lambda a, b, c: a * b,) * 2,
    (lambda a, b, c: a / (b * b + 1),) * 2,
    (lambda a, b, c: a * b + c,) * 2,
    (lambda a, b, c: c - a * b,) * 2,
    (lambda a, b, c: 0.5 * a - b + 2 * c - 3 * a + 0.25 * b + 1,) * 2,
    (lambda a, b, c: ((a * 0.1 + 0.2) * a + 0.3) * a + b,) * 2,
    (lambda a, b, c: a.at_most(b), lambda a, b, c: np.minimum(a, b)),
    (lambda a, b, c: a.at_least(b), lambda a, b, c: np.maximum(a, b)),
    (lambda a, b, c: a.select(b, c), lambda a, b, c: np.where(a, b, c)),
    (lambda a, b, c: a.equal(0).select(b, c), lambda a, b, c: np.where(a == 0, b, c)),
    (lambda a, b, c: (a * a) ** 0.5, lambda a, b, c: np.abs(a)),
    (lambda a, b, c: b * a.select(2, -1) - c, lambda a, b, c: b * np.where(a, 2, -1) - c),
    (lambda a, b, c: a * b - c * c + b,) * 2,
    (lambda a, b, c: (a + (1 - a)) * (1 - (1 - b)),) * 2,
    (
        lambda a, b, c: a.graph.weighted_total([a, b], [c * a, c * b]),
        lambda a, b, c: c * (a * a + b * b),
    ),
]


def run(graph, rows, states, theta=(), inputs=()):
    tape, keys = assemble(graph, rows), Key(1).many(1)
    return runner.apply(tape, states[None], np.array([theta]), keys, np.array(inputs), 0)[0]


@pytest.mark.parametrize("seed", range(60))
def test_a_random_graph_agrees_with_numpy(seed):
    rng, graph = np.random.default_rng(seed), Graph()
    states, theta, inputs = rng.uniform(-1, 1, (3, WIDTH)), [0.7, 0.0], [0.0, -0.4]
    states[0, ::3] = 0
    leaves = [
        *((graph.load(row), values) for row, values in enumerate(states)),
        *((graph.parameter(at), np.float64(value)) for at, value in enumerate(theta)),
        *((graph.input(at), np.float64(value)) for at, value in enumerate(inputs)),
    ]
    pairs = list(leaves)
    for _ in range(40):
        ours, theirs = OPERATIONS[rng.integers(len(OPERATIONS))]
        pools = [pairs if rng.random() < 0.6 else leaves for _ in range(3)]
        nodes, values = zip(*(pool[rng.integers(len(pool))] for pool in pools), strict=True)
        if abs(value := theirs(*values)).max() < 100:
            pairs.append((ours(*nodes), value))
    nodes, expected = zip(*pairs[-4:], pairs[-1], pairs[0], pairs[3], strict=True)
    found = run(graph, nodes, states, theta, inputs)
    np.testing.assert_allclose(found, np.broadcast_arrays(*expected), atol=1e-9)


@pytest.mark.parametrize("terms", range(2, 14))
def test_a_weighted_sum_of_any_length(terms):
    rng, graph = np.random.default_rng(terms), Graph()
    states, weights = rng.normal(size=(terms, WIDTH)), rng.normal(size=terms)
    total = graph.total(graph.parameter(at) * graph.load(at) for at in range(terms))
    np.testing.assert_allclose(
        run(graph, [total], states, weights)[0], weights @ states, atol=1e-13
    )


def test_a_factor_that_cancels_leaves_the_other():
    graph, states = Graph(), np.repeat([[2.0], [5.0]], WIDTH, axis=1)
    x, y, shared = graph.load(0), graph.load(1), graph.parameter(0)
    rows = [x * shared / x, shared * x / x, x * shared / y, x * y / x]
    np.testing.assert_allclose(run(graph, rows, states, [3.0])[:, 0], [3, 3, 1.2, 5])


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("extreme", [Node.at_most, Node.at_least])
def test_a_bound_does_not_hide_nan(extreme, shared):
    graph, states = Graph(), np.repeat([[1.0], [np.nan]], WIDTH, axis=1)
    one, nan = (graph.parameter(at) if shared else graph.load(at) for at in range(2))
    rows = [extreme(graph.load(0), nan), extreme(nan, graph.load(0)), extreme(graph.load(1), one)]
    assert np.isnan(run(graph, rows, states, [1, np.nan])).all()


@pytest.mark.parametrize("wrong", [-1e-300, 1 + 1e-15, np.inf, -np.inf, np.nan, -np.nan])
def test_a_check_names_the_particle_that_fails_it(wrong):
    graph, states = Graph(), np.resize([0.0, -0.0, 0.5, 1.0], (1, WIDTH))
    graph.check(graph.load(0), 1, number=7)
    graph.check(graph.load(0), 1, number=8)  # The same check again is never the one reported.
    run(graph, [graph.load(0)], states)
    states[0, TILE + 4] = wrong
    with pytest.raises(runner.CheckFailed) as failure:
        run(graph, [graph.load(0)], states)
    assert (failure.value.check, failure.value.particle) == (7, TILE + 4)


@pytest.mark.parametrize(("value", "passes"), [(0.5, True), (1.5, False)])
def test_a_check_looks_at_both_sides_of_a_choice(value, passes):
    graph, states = Graph(), np.resize([0.0, 1.0], (1, WIDTH))
    graph.check(graph.load(0).select(0.5, 2 * value) / 2, 1, number=0)
    with nullcontext() if passes else pytest.raises(runner.CheckFailed):
        run(graph, [graph.load(0)], states)


def test_results_do_not_depend_on_how_steps_and_filters_are_batched():
    graph = Graph()
    position = graph.load(1) + graph.normal() + graph.poisson(graph.gamma(3) * 9) / 27 - 1
    count = graph.input(0)
    log_weight = count.equal(count).select(-((position - count) ** 2), 0)
    tape, keys = assemble(graph, [log_weight, position]), Key(1).many(3)
    start, counts = np.zeros((3, 2, WIDTH)), np.array([[1], [np.nan], [3], [0], [2]])

    def advance(states, keys, steps):
        nothing = np.empty((len(keys), 0))
        arguments = WIDTH - 5, nothing, keys, counts[steps], steps.start, "stratified"
        return runner.advance(tape, states, *arguments)[:2]

    together, increments = advance(start, keys, slice(0, 5))
    for index in range(3):
        states = start[index, None]
        for step in range(5):
            states, increment = advance(states, keys[index, None], slice(step, step + 1))
            assert increment == increments[index, step]
        np.testing.assert_array_equal(states[0], together[index])
