"""The default model for several streams, which share one curve of infections."""

import re
import tomllib
from collections.abc import Sequence
from typing import Any

from epitide.errors import InputError
from epitide.model.language.definition import Model
from epitide.model.loading import model_from_text
from epitide.notes import Code, Note

_USUAL_DELAYS = {"death|mortal|fatal|died": 14, "admi|hosp|icu|intensive": 6, "": 3}
"""The median of the prior for a stream's delay in days, by what its name contains."""

# A delay is two geometric stages, so a particle needs only two numbers for it.
_STREAM = """
nuisance = ["delay_{0}", "phi_{0}"]

[parameters]
delay_{0} = "lognormal(log({1}), 0.6)"
phi_{0} = "lognormal(log(0.01), 1.5)"

[regimes.broken_{0}]
matrix = [["1 - breaking", "breaking"], [0.7, 0.3]]
oversample = "40 / step_days"

[walks.scale_{0}]
initial = "{2}"
sd = "1.5 * broken_{0} + wander + {3} / sqrt(1 + day)"

[walks.noise_{0}]
initial = "phi_{0} * lognormal(0, 0.7)"
sd = 0.15
toward = "phi_{0}"
reversion = 0.02

[convolutions.stage_{0}]
of = "reportable"
kernel = "geometric"
first_weight = "1 / (1 + delay_{0} / 2)"
from_lag = 0
initial = "first_infections"
rescale = "shift"

[convolutions.due_{0}]
of = "stage_{0}"
kernel = "geometric"
first_weight = "1 / (1 + delay_{0} / 2)"
from_lag = 0
initial = "first_infections"
rescale = "shift"

[streams.{0}]
incidence = "scale_{0} * due_{0} * reporting + 0.01"
distribution = "negative-binomial"
dispersion = "noise_{0} + 0.001 + 0.2 * (broken + broken_{0} > 0) + 0.02 * lull / arrived"
weekday = true
outliers = "faults"
"""


def for_streams(model: Model, streams: Sequence[str]) -> tuple[Model, Note]:
    """The default model, with its one stream replaced by these."""
    import tomli_w

    delays = {stream: _usual_delay(stream) for stream in streams}
    earliest = min(streams, key=delays.__getitem__)
    document = tomllib.loads(model.text.replace("first_cases", f"first_{earliest}"))
    document["description"] = "The default for several streams, which share one curve of infections"
    del document["streams"], document["walks"]["noise"], document["parameters"]["phi"]
    document["nuisance"].remove("phi")
    document["theta_particles"] *= 2
    # Each stream's reporting breaks and wanders by itself. Only a start is common to them.
    document["regimes"]["broken"]["matrix"] = [["1 - starting", 0, "starting"], *[[1, 0, 0]] * 2]
    document["definitions"]["shift"] = "start_size if broken == 2 else exp(catching_up)"
    del document["variables"]["jumps"], document["outputs"]["level"]
    document["outputs"]["level_break"] = " + ".join(f"broken_{name}" for name in streams) + " > 0"
    for stream in sorted(streams, key=delays.__getitem__):
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", stream):
            raise InputError(
                f"'{stream}' cannot name one of several streams. Use letters, digits and _, as in "
                "--count admissions=COLUMN."
            )
        ratio = f"(first_{stream} + 0.2) / (first_{earliest} + 0.2) * lognormal(0, 0.4)"
        start, doubt = (1, 0) if stream == earliest else (ratio, 0.15)
        _merge(document, tomllib.loads(_STREAM.format(stream, delays[stream], start, doubt)))
    try:
        joined = model_from_text(tomli_w.dumps(document), model.origin)
    except InputError as mistake:
        raise InputError(
            f"A stream has a name that the default model uses for something else. Give it another, "
            f"as in --count admissions=COLUMN. ({mistake})"
        ) from None
    priors = ", ".join(f"{days} days for {stream}" for stream, days in delays.items())
    text = (
        "The streams share one curve of infections. Each one's delay from infection is estimated, "
        f"from a prior of about {priors}. Infections are in the unit of {earliest}."
    )
    return joined, Note(Code.STREAM_DELAYS, text)


def _usual_delay(stream: str) -> int:
    return next(days for words, days in _USUAL_DELAYS.items() if re.search(words, stream.lower()))


def _merge(document: dict[str, Any], more: dict[str, Any]) -> None:
    for key, part in more.items():
        document[key] = (
            document[key] + part if isinstance(part, list) else document.get(key, {}) | part
        )
