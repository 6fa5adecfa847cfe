"""The generation time of each disease that `--disease` knows, with its source."""

from dataclasses import dataclass

from epitide.errors import InputError, suggestion


@dataclass(frozen=True)
class Preset:
    mean: float
    sd: float
    source: str


_VINK = "serial interval in Vink et al. 2014, doi:10.1093/aje/kwu209; the SD is assumed"


PRESETS = {
    "covid-19": Preset(
        3.6, 3.1, "EpiNow, after Ganyani et al. 2020, doi:10.2807/1560-7917.ES.2020.25.17.2000257"
    ),
    "influenza": Preset(
        3.6, 1.6, "serial interval in Cowling et al. 2009, doi:10.1097/EDE.0b013e31819d1092"
    ),
    "rsv": Preset(7.5, 2.5, _VINK),
    "measles": Preset(11.7, 2.5, _VINK),
    "ebola": Preset(
        15.3, 9.3, "serial interval in Van Kerkhove et al. 2015, doi:10.1038/sdata.2015.19"
    ),
    "mpox": Preset(8.5, 5.0, "serial interval in Madewell et al. 2023, doi:10.3201/eid2904.221622"),
}


_OTHER_NAMES = {
    "covid": "covid-19",
    "covid19": "covid-19",
    "sars-cov-2": "covid-19",
    "flu": "influenza",
    "monkeypox": "mpox",
}


def preset_name(disease: str) -> str:
    typed = disease.strip().lower()
    name = _OTHER_NAMES.get(typed, typed)
    if name not in PRESETS:
        raise InputError(
            f"--disease {disease}: there is no such preset. {suggestion(name, PRESETS)} "
            "For another disease, give --generation-time MEAN,SD."
        )
    return name


def may_be_influenza(disease: str | None) -> bool:
    return disease is None or preset_name(disease) == "influenza"
