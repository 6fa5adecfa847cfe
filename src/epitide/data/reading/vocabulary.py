"""What the name of a column suggests that it holds."""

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
RUNNING = _set("total totals cum cumul cumulative cumulated sum kumulativ acumulado acumulados")
PREVALENCE = _set("bed beds occupancy occupied prevalence active current currently census")
COUNT = _set("cases case count counts deaths admissions number anzahl falle faelle casos cas")
_CODE = _set("id fid objectid code fips zip index unnamed row population pop einwohner delay")
_MEASURE = _set("latitude longitude rate percent pct % avg average mean true")
_TIME = DATE | WEEK | YEAR | MONTH | _set("weekday")
_TIME_QUALIFIERS = MMWR | _set("iso calendar of no nr num start end ending report reporting")
_WHOLE_NAMES = _set("x y lat lon long t no nr age run location region season step horizon")


def mentions(name: str, vocabulary: frozenset[str]) -> bool:
    return not vocabulary.isdisjoint(words(name))


def is_label(name: str) -> bool:
    """Whether a column of numbers with this name holds something other than counts."""
    if mentions(name, COUNT):
        return mentions(name, _set("id rate percent pct % avg average true")) or (
            mentions(name, WEEK | _CODE) and len(words(name)) == 2 and "number" in words(name)
        )
    is_time = mentions(name, _TIME) and set(words(name)) <= _TIME | _TIME_QUALIFIERS
    return is_time or plain(name) in _WHOLE_NAMES or mentions(name, _CODE | _MEASURE)
