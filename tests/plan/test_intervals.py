import numpy as np
import pytest

import epitide
from epitide.api.fitting import prepare
from epitide.options.diseases import PRESETS
from tests.helpers import frame


def plan(**options):
    return prepare(frame([20] * 10), {"population": 1e6, **options})[1]


def test_an_assumed_generation_time_is_stated_everywhere(command, tmp_path):
    frame([20] * 10).to_csv(tmp_path / "cases.csv", index=False)
    status, out, _ = command(f"fit {tmp_path}/cases.csv --out {tmp_path}/run --lag 0 --seed 1")
    run = epitide.load(tmp_path / "run")
    assert status == 0
    for text in (out, run.summary(), (tmp_path / "run" / "report.html").read_text("utf-8")):
        assert "No generation time was given" in text
    assert "mean 5 days, SD 2.5" in run.assumptions[0]


@pytest.mark.parametrize("disease", ["covid-19", "influenza", "rsv", "measles", "ebola", "mpox"])
def test_a_preset_is_used_and_cited(disease):
    chosen = plan(disease=disease.upper())
    parameters, preset = chosen.models["waves"].parameters, PRESETS[disease]
    assert (parameters["generation_mean"], parameters["generation_sd"]) == (preset.mean, preset.sd)
    assert "doi:" in chosen.assumptions[0].text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"disease": "mesles"}, "Did you mean 'measles'"),
        ({"disease": "flu", "generation_time": "3,1"}, "Give one"),
        ({"disease": "flu", "set": "generation_sd=2"}, "both set generation_sd"),
        ({"disease": "flu", "model": "seir", "set": "gamma=0.2"}, "both set gamma"),
        ({"report_delay": "3,1", "set": "delay_mean=2"}, "both set delay_mean"),
        ({"generation_time": "0.5,0.1"}, "mean must be from 1"),
        ({"generation_time": "5,-1"}, "SD must be from 0"),
        ({"generation_time": "5"}, "MEAN,SD"),
        ({"report_delay": "0,3"}, "SD must be from 0"),
        ({"set": "generation_mean=0"}, "mean must be from 1"),
        ({"model": "seir", "generation_time": "2,1"}, "two stages"),
        ({"model": "seir", "report_delay": "3,1"}, "does not apply to seir"),
        ({"model": "iemag", "disease": "covid"}, "does not apply to iemag"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(epitide.InputError, match=message):
        plan(**options)


def test_a_model_that_an_option_passes_over_is_named():
    chosen = plan(model=["renewal", "seir"], report_delay=(4, 2))
    assert chosen.models["renewal"].parameters["delay_mean"] == 4
    assert any("does not apply to seir" in note.text for note in chosen.assumptions)


@pytest.mark.parametrize("model", ["seir", "seir-constant", "seair", "seirs"])
def test_an_seir_gets_the_generation_time(model):
    rates = plan(model=model, generation_time=(6, 4)).models[model].parameters
    rng = np.random.default_rng(0)
    latent, infectious = (
        rng.geometric(1 - np.exp(-rates[name]), 200_000) for name in ("sigma", "gamma")
    )
    # Each infectious day has the same chance to transmit.
    ages = np.concatenate([(latent + day)[infectious >= day] for day in range(1, 60)])
    assert (ages.mean(), ages.std()) == pytest.approx((6, 4), rel=0.02)
