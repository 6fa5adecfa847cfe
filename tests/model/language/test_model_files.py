import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import epitide
from epitide.model.catalogue import built_in_models
from epitide.model.compiler.convolutions import lag_weights
from epitide.model.language.priors import prior_or_value
from reference.paths import PAPERS
from tests.helpers import frame

SEIR = (PAPERS / "experiment-2.toml").read_text("utf-8")


@pytest.mark.parametrize(
    "source",
    [*built_in_models(), *sorted(PAPERS.glob("*.toml"))],
    ids=lambda s: getattr(s, "name", s),
)
def test_every_shipped_model_simulates(source):
    model = epitide.load_model(source)
    weekly = model.declaration.time_step == 7
    table = epitide.simulate(model, 10, seed=1, population=model.population or 1e6, weekly=weekly)
    assert list(table) == ["date", *model.streams]
    assert (table[list(model.streams)] >= 0).all().all()


@pytest.mark.parametrize(
    ("right", "wrong", "advice"),
    [
        ('rate = "sigma"', 'rate = "sigam"', "Did you mean 'sigma'"),
        ('rate = "sigma"', 'rtae = "sigma"', "Did you mean 'rate'"),
        ('rate = "sigma"', 'rate = "sigma ^ 2"', "write ** for a power"),
        ('rate = "sigma"', 'rate = "2 sigma"', "write * to multiply"),
        ('rate = "sigma"', 'rate = "2 \N{MINUS SIGN} sigma"', "in place of \N{MINUS SIGN}"),
        ('rate = "sigma"', 'rate = "day > 1 && day < 9"', "Write and, or and not"),
        ('rate = "sigma"', 'rate = "30% * sigma"', "as a share"),
        ('rate = "sigma"', 'rate = "sigma * (t > 10)"', "Write day for"),
        ('rate = "sigma"', 'rate = "ifelse(day > 9, 1, 2)"', "a if test else b"),
        ('rate = "sigma"', 'rate =\xa0"sigma"', "no-break space"),
        ('rate = "sigma"', "rate = -1", "not negative"),
        ('rate = "sigma"', "rate = sigma", "quotes"),
        ('rate = "sigma"', 'rate = "recoveries"', "has no value here"),
        ('rate = "sigma"', 'rate = "expp(sigma)"', "Did you mean 'exp'"),
        ('rate = "sigma"', 'rate = "exp(sigma, 2)"', "exp(x)"),
        ('rate = "sigma"', "rate = \"__import__('os').getcwd()\"", "may hold only"),
        ('rate = "sigma"', f'rate = "{"-" * 200}sigma"', "nested deeper"),
        (', rate = "sigma"', "", "'rate' is missing"),
        ('to = "I"', 'to = "i"', "Did you mean 'I'"),
        ('to = "I"', "to = { I = 0.5, R = 0.5 }", '"rest"'),
        ('to = "I"', 'to = { I = 1.5, R = "rest" }', "between 0 and 1"),
        ('"uniform(0.3, 0.6)"', '"unifrom(0.3, 0.6)"', "Did you mean 'uniform'"),
        ('"uniform(0.3, 0.6)"', '"uniform(0.6, 0.3)"', "low is below high"),
        ('"uniform(0.3, 0.6)"', '"1 / 0"', "not a finite number"),
        ('I = "integers(0, 5)"', 'I = "N - S"', "depends on itself"),
        ("R = 0", "sigma = 0", "already used in [parameters]"),
        ('"uniform(0.3, 0.6)"', '"lognormal(0, 1e9)"', "too extreme"),
        ('"uniform(0.3, 0.6)"', '"inverse_gamma(0.001, 0.001)"', "too extreme"),
        ("R = 0", "date = 0", "already a column"),
        ("R = 0", "lambda = 0", "cannot be a name"),
        ("[walks]", "[walk]", "Did you mean 'walks'"),
        ('"poisson"', '"poison"', "'poisson'"),
        ("format = 1", "format = 2", "Upgrade epitide"),
        ("beta * I / N", "beta / N", "no one infected"),
    ],
)
def test_a_mistake_names_its_line_and_a_remedy(model_file, right, wrong, advice):
    line = SEIR[: SEIR.index(right)].count("\n") + 1
    with pytest.raises(
        epitide.InputError, match=rf"(?s)model.toml, line {line}: .*{re.escape(advice)}"
    ):
        epitide.load_model(model_file(SEIR.replace(right, wrong, 1)))


PIECES = [
    '"',
    "=",
    "[",
    "]",
    "{",
    "}",
    ",",
    ".",
    "\n",
    "0",
    "-1",
    "1e400",
    "nan",
    "true",
    "[]",
    "{}",
    '"S"',
    "S",
    "(",
    ")",
    "*",
    "**",
    "/0",
    " if ",
    "lag",
    "cases",
    "onsets.I",
    "rest",
    "é",
    "\0",
]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.sampled_from(list(built_in_models().values())), st.data())
def test_a_damaged_file_loads_or_is_refused_clearly(tmp_path_factory, text, data):
    tokens = re.findall(r"\w+|\W", re.sub(r"#.*", "", text))
    for _ in range(data.draw(st.integers(1, 3))):
        tokens[data.draw(st.integers(0, len(tokens) - 1))] = data.draw(
            st.sampled_from(PIECES + tokens)
        )
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_text("".join(tokens), encoding="utf-8")
    try:
        assert epitide.load_model(path).streams
    except epitide.InputError as error:
        assert "damaged.toml" in str(error)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_loads(tmp_path, encoding):
    (tmp_path / "m.toml").write_bytes(SEIR.replace("\n", "\r\n").encode(encoding))
    assert list(epitide.load_model(tmp_path / "m.toml").priors) == ["sigma", "gamma", "nu"]


def test_a_rate_that_turns_negative_names_the_flow_date_and_parameters(model_file):
    path = model_file(SEIR.replace('rate = "gamma"', 'rate = "gamma * (4.5 - day)"'))
    with pytest.raises(
        epitide.InputError, match=r"flows.recoveries.rate.*2021-01-05.*sigma = 0.5, gamma = 0.1"
    ):
        epitide.log_likelihood(
            path, frame([0] * 9), {"sigma": 0.5, "gamma": 0.1, "nu": 0.1}, seed=1
        )


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("uniform(1 / 5, 2)", stats.uniform(0.2, 1.8)),
        ("log_uniform(0.01, 3)", stats.loguniform(0.01, 3)),
        ("normal(-1, 2)", stats.norm(-1, 2)),
        ("truncated_normal(0.1, 0.05, 0.05, 0.15)", stats.truncnorm(-1, 1, 0.1, 0.05)),
        ("truncated_normal(0, 1, 9, 12)", stats.truncnorm(9, 12)),
        ("half_normal(2)", stats.halfnorm(scale=2)),
        ("lognormal(log(3), 0.5)", stats.lognorm(0.5, scale=3)),
        ("exponential(4)", stats.expon(scale=0.25)),
        ("gamma(3, 2)", stats.gamma(3, scale=0.5)),
        ("inverse_gamma(26, 0.03)", stats.invgamma(26, scale=0.03)),
        ("beta(2, 60)", stats.beta(2, 60)),
    ],
)
def test_priors_have_scipys_quantiles(text, law):
    z, prior = np.linspace(-5, 5, 41), prior_or_value(text, ())
    np.testing.assert_allclose(
        prior.from_normal(z), law.ppf(stats.norm.cdf(z)), rtol=1e-6, atol=1e-12
    )
    np.testing.assert_allclose(prior.support, law.support())


@pytest.mark.parametrize("kernel", ["gamma", "lognormal"])
def test_a_delay_keeps_its_mean_and_spread(kernel):
    weights = np.array(lag_weights(kernel, 6.0, 2.5, from_lag=0))
    lags = np.arange(len(weights))
    assert weights.sum() == pytest.approx(1)
    assert weights @ lags == pytest.approx(6, rel=0.015)
    assert np.sqrt(weights @ (lags - 6) ** 2) == pytest.approx(2.5, rel=0.06)
