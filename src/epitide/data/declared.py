"""Which steps of each stream are said to be incomplete, by `--incomplete` or by a column."""

from dataclasses import replace

from epitide.data.dataset import Data
from epitide.data.series import Series


def declared_steps(data: Data, group: str) -> dict[str, range]:
    """By stream, for those that have any. A view of the past has only those that it reaches."""
    count, shared = data.options.incomplete, data.incomplete_steps(group)
    if not (count or shared):
        return {}
    end = len(series := data.series(group))
    if count and len(series.streams) > 1:
        whole = series if data._known_by is None else replace(data, _known_by=None).series(group)
        found = {stream: _last_steps(whole, stream, count) for stream in series.streams}
    else:
        found = dict.fromkeys(series.streams, range(end - shared, end))
    shown = {stream: range(own.start, min(own.stop, end)) for stream, own in found.items()}
    return {stream: steps for stream, steps in shown.items() if steps}


def _last_steps(series: Series, stream: str, count: int) -> range:
    """`count` is of the stream's own figures if every stream's cover several steps."""
    ends = series.reports(stream)[0]
    if not len(ends):
        return range(0)
    stop = int(ends[-1]) + 1
    if min(map(series.usual_period, series.streams)) > 1:
        return range(int(ends[:-count].max(initial=-1)) + 1, stop)
    if stop + series.usual_period(stream) > len(series):
        stop = len(series)  # Its next figure is not yet due, so it has not ended early.
    return range(max(stop - count, 0), stop)
