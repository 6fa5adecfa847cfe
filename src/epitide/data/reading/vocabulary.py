"""What the name of a column suggests that it holds."""

import re

from epitide.data.measures import Measure
from epitide.data.reading.table import plain, words


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


DATE = _set("date datum fecha data dia day time timestamp jour tag dt ds onset")
WEEK = _set(
    "week wk weeks epiweek isoweek yearweek mmwrweek woche meldewoche kalenderwoche kw semana "
    "semaine settimana"
)
YEAR = _set("year yr epiyear isoyear mmwryear jahr meldejahr ano annee anno jaar")
MONTH = _set("month monat mes mois mese maand")
DAY = _set("day tag dia jour giorno dag")
MMWR = _set("mmwr mmwrweek mmwryear epiweek epiyear epi cdc ew")
TOTAL = _set("total totals sum overall all gesamt insgesamt summe totale totaal subtotal")
SEASON = _set("season saison temporada stagione seizoen")
STEP = _set("t time step period timestep")
START = _set("start starting starts begin beginning commencing from")
RUNNING = _set(
    "total totals cum cumul cumulative cumulated sum kumulativ acumulado acumulados ytd mtd"
)
DENOMINATOR = _set(
    "tests tested specimens samples visits patients consultations providers sites sentinels "
    "denominator reporting"
)
PREVALENCE = _set("bed beds occupancy occupied prevalence active current currently census")
COUNT = _set("cases case count counts deaths admissions number anzahl falle faelle casos cas")
CASES = _set("cases case falle faelle casos cas")
ONSET = _set("onset symptom symptoms erkrankungsbeginn sintomas")
REPORT = _set(
    "report reported reporting notified notification received confirmation confirmed diagnosis "
    "diagnosed sample specimen meldedatum"
)
_TALLY = _set("n count counts cases freq frequency anzahl anzahlfall falle faelle casos")
_CASE_ID = re.compile(r"(?:case|patient|person|record|unique)?u?id|(?:case|patient|record)n[or]")
_AGE = re.compile(r"(?:patient|case)?age(?:in)?(?:years|yrs)?|alter|edad")
_CODE = _set("id fid objectid code fips zip index unnamed row population pop einwohner delay")
_PLACE = _set("latitude longitude")
_MEASURE = _PLACE | _set("rate percent pct % avg average mean true")
_TIME = DATE | WEEK | YEAR | MONTH | _set("weekday")
_TIME_QUALIFIERS = MMWR | _set("iso calendar of no nr num start end ending report reporting")
_WHOLE_NAMES = _set("x y lat lon long t no nr age run location region season step horizon")
_MEASURE_NAMES = {
    Measure.PERCENT: re.compile(
        r"%|\b(?:percent\w*|per cent|pct|perc|positivity|prozent|pourcentage|porcentaje)\b"
    ),
    Measure.PROPORTION: re.compile(r"\b(?:proportion|fraction|share|anteil)\b"),
    Measure.CONCENTRATION: re.compile(
        r"\b(?:concentration|conc|copies|gc (?:per )?m?l|viral load)\b"
    ),
    Measure.RATE: re.compile(
        r"\b(?:rates?|inzidenz|taux|tasa|per ?(?:10+ ?k?\b|million|thousand|capita)|100k)"
        r"(?![a-z])"
    ),
}
_WINDOW = re.compile(r"(?<!\d)(\d\d?|seven) ?(?:d|da|dma|days?|tage?|jours|dias|(weeks?|wks?))\b")
_SMOOTHED = re.compile(r"\b(?:rolling|moving|smooth\w*|trailing|gleitend\w*|[se]?ma ?\d\d?)\b")
_AVERAGE = re.compile(r"\b(?:avg|average|mean|mittelwert)\b")


def mentions(name: str, vocabulary: frozenset[str]) -> bool:
    return not vocabulary.isdisjoint(words(name))


def is_time(name: str) -> bool:
    """Whether the name is only of a time, as `MMWR week` is and `Previous 52 week max` is not."""
    return mentions(name, _TIME) and set(words(name)) <= _TIME | _TIME_QUALIFIERS


def is_identifier(name: str) -> bool:
    """Whether a column of numbers with this name holds codes, places or sizes, not figures."""
    if mentions(name, COUNT):
        return mentions(name, _set("id"))
    return plain(name) in _WHOLE_NAMES - _set("x y") or mentions(name, _CODE | _PLACE)


def identifies_case(name: str) -> bool:
    return bool(_CASE_ID.fullmatch(plain(name)))


def describes_case(name: str) -> bool:
    """Whether the name is of one person's identifier or age, as in a line list."""
    return identifies_case(name) or bool(_AGE.fullmatch(plain(name)))


def is_tally(name: str) -> bool:
    """Whether the name says no more than that the column counts cases."""
    return bool(set(words(name)) & _TALLY) and set(words(name)) <= _TALLY | _set(
        "number of new case"
    )


def is_derived(name: str) -> bool:
    """Whether the name is of something worked out from counts, such as a rate or an average."""
    return mentions(name, _MEASURE) or named_measure(name) is not None


def is_running_total(name: str) -> bool:
    return mentions(name, RUNNING) or "todate" in plain(name)


def is_prevalence(name: str) -> bool:
    """`Current week` says when, and `currently in hospital` says how many at one time."""
    own = set(words(name))
    if own & (WEEK | YEAR | MONTH | DAY | SEASON | {"period"}):
        own.discard("current")
    return bool(own & PREVALENCE)


def named_measure(name: str) -> Measure | None:
    """What the name says that the figures are, if not counts."""
    text = " ".join(words(name))
    return next((measure for measure, said in _MEASURE_NAMES.items() if said.search(text)), None)


def is_smoothed(name: str, step_days: int, measure: Measure = Measure.COUNT) -> bool:
    """Whether the name speaks of an average or a sum over more than one step."""
    text = " ".join(words(name))
    window = _WINDOW.search(text)
    if window:
        days = int(window[1].replace("seven", "7")) * (7 if window[2] else 1)
        # Deaths within 28 days of a test are not smoothed.
        return days > step_days and "within" not in text and not ("death" in text and days >= 28)
    # A week's figure may be the mean of its days, and a concentration that of several samples.
    is_average = step_days == 1 and measure.adds_up and _AVERAGE.search(text)
    return bool(is_average or _SMOOTHED.search(text))


def is_label(name: str) -> bool:
    """Whether a column of numbers with this name holds something other than counts."""
    if mentions(name, COUNT):
        return mentions(name, _set("id rate percent pct % avg average true")) or (
            mentions(name, WEEK | _CODE) and len(words(name)) == 2 and "number" in words(name)
        )
    return is_time(name) or plain(name) in _WHOLE_NAMES or mentions(name, _CODE | _MEASURE)
