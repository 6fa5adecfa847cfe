import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from epitide.kernel import runner
from epitide.kernel.assembler import assemble
from epitide.kernel.graph import Graph, Node
from epitide.kernel.tape import POISSON_TRIALS
from epitide.keys import Key

SIZE = 2**19


def compute(formula, *columns, size=None, seed=1, shared=()):
    """Run a formula of per-particle columns, then shared parameters, through the kernel."""
    graph = Graph()
    operands = [*map(graph.load, range(len(columns))), *map(graph.parameter, range(len(shared)))]
    size = size or len(columns[0])
    rows = [np.resize(np.asarray(column, float), runner.padded(size)) for column in columns]
    states = np.reshape(rows, (1, len(columns), runner.padded(size)))
    tape = assemble(graph, [formula(graph, *operands)])
    return runner.apply(tape, states, np.array([shared]), Key(seed).many(1), np.zeros(0), 0)[
        0, 0, :size
    ]


def p_value(draws, distribution):
    """Chi-square, with cells that reach far into both tails."""
    tails = np.array([2e-5, 1e-4, 1e-3, 5e-3])
    edges = np.unique(distribution.ppf([*tails, *np.linspace(0.01, 0.99, 60), *(1 - tails)]))
    edges = edges[distribution.sf(edges) > 1e-5]
    expected = np.diff([0, *distribution.cdf(edges), 1]) * len(draws)
    observed = np.bincount(np.searchsorted(edges, draws), minlength=len(expected))
    return stats.chisquare(observed, expected).pvalue


BINOMIALS = [
    (1, 0.5), (2, 0.999), (5, 0.3), (19, 0.5), (20, 0.5), (31, 0.5), (32, 0.5), (33, 0.51),
    (100, 0.159), (100, 0.16), (100, 0.84), (100, 0.97), (1000, 0.3), (10**5, 2e-4),
    (5 * 10**6, 1e-9), (5 * 10**6, 1e-4), (8 * 10**9, 1e-10), (8 * 10**9, 2.1e-9),
    (8 * 10**9, 0.5), (8 * 10**9, 1 - 1e-8),
]  # fmt: skip


@pytest.mark.parametrize(("n", "p"), BINOMIALS)
def test_binomial_in_every_regime(n, p):
    own = compute(Graph.binomial, [n], [p], size=SIZE)
    shared = compute(Graph.binomial, [n], shared=[p], size=SIZE, seed=2)
    assert p_value(own, stats.binom(n, p)) > 1e-4
    assert p_value(shared, stats.binom(n, p)) > 1e-4


def test_binomial_with_regimes_mixed_in_one_vector():
    cases = [(20, 0.5), (3, 0.2), (99, 0.1), (101, 0.1), (4000, 0.9), (10**7, 1.2e-6), (21, 0.52)]
    draws = compute(Graph.binomial, *zip(*cases, strict=True), size=SIZE * len(cases))
    for position, (n, p) in enumerate(cases):
        assert p_value(draws[position :: len(cases)], stats.binom(n, p)) > 1e-4


def uniforms_behind_binomials(size):
    """To within 1e-8: with this many trials, a draw's rank gives away the uniform it inverts."""
    trials = 8e15
    draws = compute(Graph.binomial, [trials], [0.5], size=size)
    return special.ndtr((draws - trials / 2) / np.sqrt(trials / 4))


def assert_quantiles(draws, cdf):
    uniforms = uniforms_behind_binomials(len(draws))
    assert (cdf(draws - 1) < uniforms + 2e-8).all() and (uniforms - 2e-8 < cdf(draws)).all()


@pytest.mark.parametrize("means", [(1e-3, 5), (5, 40), (8, 300), (300, 1e6), (1e-3, 1e9)])
def test_each_binomial_and_poisson_draw_is_the_exact_quantile_of_its_uniform(means):
    if means[1] > 1e6 and scipy.__version__.startswith("1.13."):
        pytest.skip("this SciPy's binomial CDF is off by 2e-8 at a billion trials")
    rng = np.random.default_rng(1)
    mean = np.exp(rng.uniform(*np.log(means), SIZE))
    n = np.ceil(mean / rng.uniform(0.001, 0.5, SIZE))
    p = np.where(np.arange(SIZE) % 2, mean / n, 1 - mean / n)
    draws = compute(Graph.binomial, n, p)
    rarer = np.where(p > 0.5, n - draws, draws)
    assert_quantiles(rarer, stats.binom(n, np.minimum(p, 1 - p)).cdf)
    mean = np.minimum(mean, 1e5)  # Beyond this, SciPy's own tails are not accurate enough.
    draws = compute(Graph.binomial, np.full(SIZE, POISSON_TRIALS), mean / POISSON_TRIALS)
    assert_quantiles(draws, stats.poisson(mean).cdf)


def test_binomial_at_its_boundaries():
    n, p = [0, 0, 0, 7, 7, 8e9, 8e9, 8e9], [0, 0.5, 1, 0, 1, 0, 1, 1e-300]
    assert compute(Graph.binomial, n, p).tolist() == [0, 0, 0, 0, 7, 0, 8e9, 0]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 10**12), st.floats(0, 1)), min_size=1, max_size=40))
def test_binomial_is_a_whole_number_near_its_mean(cases):
    n, p = np.array(cases).T
    draws = compute(Graph.binomial, n, p)
    assert (draws == draws.round()).all() and (draws >= 0).all() and (draws <= n).all()
    assert (abs(draws - n * p) < 7 * np.sqrt(n * p * (1 - p)) + 10).all()


@pytest.mark.parametrize("mean", [1e-3, 0.7, 9.99, 15.99, 16, 40, 1e4, 8e9])
def test_poisson(mean):
    assert p_value(compute(Graph.poisson, [mean], size=SIZE), stats.poisson(mean)) > 1e-4


@pytest.mark.parametrize("shape", [0.05, 0.5, 0.999, 1, 1.5, 30, 1e9])
def test_gamma(shape):
    assert p_value(compute(Graph.gamma, [shape], size=SIZE), stats.gamma(shape)) > 1e-4


def test_normal_draws_are_right_in_the_far_tails():
    draws = np.concatenate([compute(Graph.normal, size=8 * SIZE, seed=seed) for seed in range(5)])
    for beyond in (3, 4, 4.5):
        for side in (draws > beyond, draws < -beyond):
            assert stats.binomtest(side.sum(), len(draws), stats.norm.sf(beyond)).pvalue > 1e-3


def test_zero_mean_and_zero_shape_give_zero():
    assert not compute(Graph.poisson, [0.0], size=64).any()
    assert not compute(Graph.gamma, [0.0], size=64).any()


@pytest.mark.parametrize(
    ("draw", "law"), [(Graph.normal, stats.norm()), (Graph.uniform, stats.uniform())]
)
def test_continuous_draws_are_right_and_independent(draw, law):
    draws, others = compute(draw, size=4 * SIZE), compute(draw, size=4 * SIZE, seed=2)
    assert p_value(draws, law) > 1e-4
    limit = 4.5 / np.sqrt(len(draws))
    assert abs(np.corrcoef(draws, others)[0, 1]) < limit
    for lag in (1, 16, 32, 512):
        assert abs(np.corrcoef(draws[lag:], draws[:-lag])[0, 1]) < limit
        assert abs(np.corrcoef(draws[lag:] ** 2, draws[:-lag] ** 2)[0, 1]) < limit


TINY_TO_HUGE = np.logspace(-300, 300, 2001)
BOTH_SIGNS = np.concatenate([-np.logspace(-300, 2.84, 999), np.logspace(-300, 2.84, 999)])


@pytest.mark.parametrize(
    ("ours", "theirs", "x", "absolute"),
    [
        (Node.exp, np.exp, [*BOTH_SIGNS, -np.inf, -800, 800, np.inf, np.nan], 0),
        (Node.expm1, np.expm1, [*BOTH_SIGNS, 0, -np.inf, -800, 800, np.inf, np.nan], 0),
        (Node.log, np.log, [*TINY_TO_HUGE, 1 + 1e-12, 5e-324, 1.7e308, 0, -1, np.inf, np.nan], 0),
        (Node.log1p, np.log1p, [*TINY_TO_HUGE, *-np.logspace(-300, -1e-9, 999), 0, -1, -2], 0),
        (Node.log_gamma, special.gammaln, [*np.logspace(-12, 15, 999), *range(1, 30)], 1e-13),
        (Node.cos, np.cos, np.linspace(-50, 50, 999), 1e-13),
    ],
)
def test_functions_to_double_precision(ours, theirs, x, absolute):
    with np.errstate(all="ignore"):
        expected = theirs(np.array(x))
    np.testing.assert_allclose(
        compute(lambda _, a: ours(a), x), expected, rtol=2e-14, atol=absolute
    )


@pytest.mark.parametrize("function", [Node.log, Node.log1p, Node.log_gamma])
def test_a_function_gives_a_particle_the_same_value_whatever_its_neighbours(function):
    x = np.linspace(8, 90, 64)
    alone = compute(lambda _, a: function(a), x)
    beside_odd_ones = compute(lambda _, a: function(a), [*x, 1e-310, 0.5, np.inf, np.nan])
    np.testing.assert_allclose(alone, beside_odd_ones[:64], rtol=1e-15)


@pytest.mark.parametrize("scheme", ["stratified", "systematic", "residual", "multinomial"])
def test_resampling_is_unbiased_with_the_spread_of_its_scheme(scheme):
    weights = np.array([0, 0.43, 0.02, 0, 0.3, 0.15, 0.07, 0.03, 0, 0, 0])
    count, repeats, graph = len(weights), 20_000, Graph()
    tape = assemble(graph, [0, graph.load(1)])
    with np.errstate(divide="ignore"):
        one = np.array([np.resize(np.log(weights), 16), np.arange(16)])
    nothing, keys = np.zeros((repeats, 0)), Key(1).many(repeats)
    states, _, _ = runner.advance(
        tape, np.tile(one, (repeats, 1, 1)), count, nothing, keys, np.zeros((1, 0)), 0, scheme
    )
    offspring = (states[:, 1, :count, None] == np.arange(count)).sum(axis=1)

    expected = count * weights
    np.testing.assert_allclose(offspring.mean(axis=0), expected, atol=0.04)
    assert not offspring[:, weights == 0].any()
    if scheme == "multinomial":
        np.testing.assert_allclose(offspring.var(axis=0), expected * (1 - weights), rtol=0.06)
    elif scheme == "residual":
        assert (offspring >= np.floor(expected)).all()
    else:
        assert abs(offspring - expected).max() < (1 if scheme == "systematic" else 2)
