"""What a run says of itself and its data. Logic goes by a note's code, never by its wording."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum, StrEnum, unique


class Severity(StrEnum):
    WARNING = "warning"
    """A reason not to trust the results."""
    ASSUMPTION = "assumption"
    """Something that the results rest on."""
    INFO = "info"
    """How the data were read or changed."""


_WARNING, _ASSUMPTION, _INFO = Severity


@unique
class Code(Enum):
    """Scripts read these from `notes.csv`, so none may change. `docs/notes.md` explains each."""

    severity: Severity

    def __new__(cls, value: str, severity: Severity) -> "Code":
        code = object.__new__(cls)
        code._value_, code.severity = value, severity
        return code

    # Reading a file.
    SHEET = "sheet", _INFO
    ENCODING = "encoding", _INFO
    HEADER = "header", _INFO
    DATE_COLUMNS = "date-columns", _INFO
    DATE_FORMAT = "date-format", _INFO
    COUNT_COLUMNS = "count-columns", _INFO
    UNUSED_COLUMNS = "unused-columns", _INFO
    DECIMAL_MARK = "decimal-mark", _INFO
    SKIPPED_ROWS = "skipped-rows", _INFO
    GROUP_SPELLINGS = "group-spellings", _INFO
    DUPLICATE_DATES = "duplicate-dates", _INFO
    LINE_LIST = "line-list", _INFO
    CUMULATIVE = "cumulative", _INFO
    DATE_RANGE = "date-range", _INFO
    UNKNOWN_VALUES = "unknown-values", _INFO
    CARRIED_VALUES = "carried-values", _INFO
    ADJUSTED_VALUES = "adjusted-values", _INFO
    HOLIDAYS = "holidays", _INFO
    COVARIATES = "covariates", _INFO
    STRATA = "strata", _INFO
    MEASURE = "measure", _INFO
    PERIOD = "period", _INFO
    AGGREGATED = "aggregated", _INFO
    SUPPRESSED_VALUES = "suppressed-values", _INFO
    ZERO_MARKS = "zero-marks", _INFO
    MERGED_CELLS = "merged-cells", _INFO
    NUMBERED_STEPS = "numbered-steps", _ASSUMPTION
    ZEROS_BEFORE_CASES = "zeros-before-cases", _ASSUMPTION
    LINE_LIST_EXTENDED = "line-list-extended", _ASSUMPTION
    IMPUTED_DATES = "imputed-dates", _ASSUMPTION
    INCOMPLETE_STEPS = "incomplete-steps", _ASSUMPTION
    DOUBTFUL_ENCODING = "doubtful-encoding", _WARNING
    NO_MATCHING_ROWS = "no-matching-rows", _WARNING
    UNDATED_ROWS = "undated-rows", _WARNING
    BLANK_GROUP = "blank-group", _WARNING
    TOTAL_AMONG_ROWS = "total-among-rows", _WARNING
    PARTIAL_SUMS = "partial-sums", _WARNING
    LOOKS_AGGREGATED = "looks-aggregated", _WARNING
    RATES_ADDED = "rates-added", _WARNING
    REPEATED_CASES = "repeated-cases", _WARNING
    EARLY_ARRIVALS = "early-arrivals", _WARNING
    EMPTY_COLUMN = "empty-column", _WARNING
    LOOKS_CUMULATIVE = "looks-cumulative", _WARNING
    FALLING_TOTALS = "falling-totals", _WARNING
    LOOKS_LIKE_PREVALENCE = "looks-like-prevalence", _WARNING
    GROUPS_WITHOUT_HOLIDAYS = "groups-without-holidays", _WARNING
    ENDS_EARLY = "ends-early", _WARNING
    MAY_BE_INCOMPLETE = "may-be-incomplete", _WARNING
    PARTIAL_WEEK = "partial-week", _WARNING
    MOSTLY_BLANK = "mostly-blank", _WARNING
    MAY_MEAN_ZERO = "may-mean-zero", _WARNING
    DETECTION_LIMIT_ASSUMED = "detection-limit-assumed", _WARNING
    MISSING_DENOMINATORS = "missing-denominators", _WARNING
    LOOKS_SMOOTHED = "looks-smoothed", _WARNING
    LOOKS_LIKE_OTHER_MEASURE = "looks-like-other-measure", _WARNING
    COARSE_ROUNDING = "coarse-rounding", _WARNING
    DOUBTFUL_YEARS = "doubtful-years", _WARNING
    DETACHED_DATES = "detached-dates", _WARNING
    LABELS_FILLED_DOWN = "labels-filled-down", _WARNING
    UNDATED_COLUMNS = "undated-columns", _WARNING
    STRAY_CELLS = "stray-cells", _WARNING

    # An update.
    NEW_DATA = "new-data", _INFO
    REVISED_DATA = "revised-data", _INFO
    LINE_LIST_MERGED = "line-list-merged", _INFO
    NOW_DAILY = "now-daily", _INFO
    REWOUND = "rewound", _INFO
    FILE_STOPS_SHORT = "file-stops-short", _WARNING
    RENAMED_GROUP = "renamed-group", _WARNING
    LARGE_REVISIONS = "large-revisions", _WARNING

    # The model.
    GENERATION_TIME = "generation-time", _ASSUMPTION
    GENERATION_TIME_ASSUMED = "generation-time-assumed", _ASSUMPTION
    REPORT_DELAY = "report-delay", _ASSUMPTION
    STREAM_DELAYS = "stream-delays", _ASSUMPTION
    OPTION_NOT_APPLIED = "option-not-applied", _ASSUMPTION
    FULL_REPORTING = "full-reporting", _ASSUMPTION
    UNOBSERVED_STREAM = "unobserved-stream", _ASSUMPTION
    COVARIATES_HELD = "covariates-held", _ASSUMPTION
    COVARIATES_END_EARLY = "covariates-end-early", _WARNING
    LIKELY_MODEL_MISTAKE = "likely-model-mistake", _WARNING

    # The fit.
    NOT_FITTED = "not-fitted", _WARNING
    MODEL_DROPPED = "model-dropped", _WARNING
    POOR_FIT = "poor-fit", _WARNING
    RT_NOT_INFORMED = "rt-not-informed", _WARNING
    RT_BARELY_INFORMED = "rt-barely-informed", _WARNING
    RECENT_BREAK = "recent-break", _WARNING
    REPORTING_LULL = "reporting-lull", _WARNING
    EARLIER_BREAK = "earlier-break", _ASSUMPTION
    OUTLIERS = "outliers", _ASSUMPTION
    NEWEST_COUNT_OUTLYING = "newest-count-outlying", _WARNING
    PRIOR_CONFLICT = "prior-conflict", _WARNING
    SEVERAL_MODES = "several-modes", _WARNING
    LOST_MODE = "lost-mode", _WARNING
    FEW_PARAMETER_VALUES = "few-parameter-values", _WARNING
    FEW_PARTICLES = "few-particles", _WARNING
    LOW_ACCEPTANCE = "low-acceptance", _WARNING
    NOISY_LIKELIHOOD = "noisy-likelihood", _WARNING
    SHORT_WINDOW = "short-window", _WARNING
    GAUSSIAN_FILTER = "gaussian-filter", _ASSUMPTION
    PUBLISHED_KERNEL = "published-kernel", _WARNING

    # Late data, forecasts and alarms.
    INCOMPLETE_COUNTS = "incomplete-counts", _ASSUMPTION
    SHORT_DELAY_RECORD = "short-delay-record", _WARNING
    COUNTS_BEYOND_LAG = "counts-beyond-lag", _WARNING
    REVISIONS_BEYOND_LAG = "revisions-beyond-lag", _ASSUMPTION
    NO_REALTIME_ESTIMATE = "no-realtime-estimate", _WARNING
    ENSEMBLE_FORECAST = "ensemble-forecast", _ASSUMPTION
    MODEL_FORECAST = "model-forecast", _ASSUMPTION
    INCOMPLETE_TOTALS = "incomplete-totals", _ASSUMPTION
    WHOLE_PERIODS = "whole-periods", _ASSUMPTION
    DENOMINATOR_ASSUMED = "denominator-assumed", _ASSUMPTION
    ENDEMIC_LEVEL = "endemic-level", _ASSUMPTION
    SEASONS_UNKNOWN = "seasons-unknown", _ASSUMPTION
    ENDEMIC_RISE = "endemic-rise", _WARNING
    SEASON = "season", _INFO
    LONG_PERIODS = "long-periods", _WARNING
    NO_TOTALS = "no-totals", _ASSUMPTION

    # Projections and paths.
    PROJECTION = "projection", _ASSUMPTION
    SCENARIO_CHANGES_NOTHING = "scenario-changes-nothing", _WARNING
    SCENARIO_ROWS_UNUSED = "scenario-rows-unused", _WARNING
    LARGE_FACTOR = "large-factor", _WARNING
    ROUGH_PATHS = "rough-paths", _WARNING

    # Backtests and scores.
    OPTION_IGNORED = "option-ignored", _WARNING
    ORIGINS_LEFT_OUT = "origins-left-out", _WARNING
    INTERRUPTED = "interrupted", _WARNING
    FORECASTS_READ = "forecasts-read", _INFO
    UNSCORED_FORECASTS = "unscored-forecasts", _INFO
    BASELINE_FROM_FINAL_VALUES = "baseline-from-final-values", _INFO
    CROSSED_QUANTILES = "crossed-quantiles", _WARNING
    FAR_FROM_TRUTH = "far-from-truth", _WARNING
    OTHER_STRATUM = "other-stratum", _WARNING

    # Runs of format 1 saved their notes without codes.
    UNCODED_WARNING = "uncoded-warning", _WARNING
    UNCODED_ASSUMPTION = "uncoded-assumption", _ASSUMPTION
    UNCODED_INFO = "uncoded-info", _INFO


_CODES = {code.value: code for code in Code}


@dataclass(frozen=True)
class Note:
    """About one group or, with no group, about them all."""

    code: Code
    finding: str
    """For any reader, so it names no option or command. It may end in ; or : before its advice."""
    group: str | None = None
    _: KW_ONLY
    advice: str = ""
    """What the analyst can do about it with an option or a command."""
    whole: str = ""
    """The text, where an option stands inside the finding and so cannot follow it as advice."""

    @property
    def text(self) -> str:
        return self.whole or " ".join(filter(None, (self.finding, self.advice)))

    @property
    def has_advice(self) -> bool:
        return bool(self.advice or self.whole)

    @property
    def severity(self) -> Severity:
        return self.code.severity

    @property
    def is_failure(self) -> bool:
        return self.code is Code.NOT_FITTED

    @property
    def is_doubt(self) -> bool:
        """Whether it warns about results, which a group that failed does not have."""
        return self.severity is Severity.WARNING and not self.is_failure

    def about(self, group: str) -> "Note":
        return replace(self, group=group)

    def led_by(self, lead: str) -> "Note":
        return replace(self, finding=lead + self.finding, whole=self.whole and lead + self.whole)

    def without_advice(self) -> "Note":
        is_open = self.advice and self.finding.endswith((";", ":"))
        return Note(self.code, f"{self.finding[:-1]}." if is_open else self.finding, self.group)

    def line(self) -> str:
        """For a list that has no other way to show which notes are warnings."""
        if self.severity is not Severity.WARNING:
            return self.text
        return f"Warning: {self.text[:1].lower()}{self.text[1:]}"


def failure_note(reason: str, group: str) -> Note:
    """The reason is any error's message, which is written for the analyst."""
    finding = "The fit failed. The advice for the analyst says why."
    return Note(Code.NOT_FITTED, finding, group, whole=reason)


def saved_notes(notes: Iterable[Note]) -> list[dict[str, str]]:
    """Their group is that of the part of the run that holds them."""
    return [
        {"code": note.code.value, "text": note.finding, "advice": note.advice, "whole": note.whole}
        for note in notes
    ]


def restored_notes(saved: Iterable[Mapping[str, str]]) -> tuple[Note, ...]:
    return tuple(map(_restored, saved))


def _restored(saved: Mapping[str, str]) -> Note:
    finding, advice, whole = saved["text"], saved.get("advice", ""), saved.get("whole", "")
    if not all(isinstance(part, str) for part in (finding, advice, whole)):
        raise TypeError("a note is not text")
    return Note(_CODES[saved["code"]], finding, advice=advice, whole=whole)
