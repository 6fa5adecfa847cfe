// The axes of a view that the reader chose. The linear ones follow axes.py. Dates are in days.

const DAY = 864e5, MOST_TICKS = 7, MOST_STRETCH = 2, MOST_DECADES = 6, FIRST_MONDAY = 4;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

const asDate = days => new Date(days * DAY);
const yearOf = days => asDate(days).getUTCFullYear();
const monthOf = days => MONTHS[asDate(days).getUTCMonth()];
const dayAndMonth = days => `${asDate(days).getUTCDate()} ${monthOf(days)}`;
const wholeNumbers = (first, last) => Array.from({ length: last - first + 1 }, (_, n) => first + n);

function rounded(value, digits) {
  const size = Math.abs(value), isExtreme = size >= 1e13 || (size > 0 && size < 1e-4);
  return (value + 0).toLocaleString("en-GB", {
    maximumSignificantDigits: digits,
    roundingMode: "halfEven",
    notation: isExtreme ? "scientific" : "standard",
  }).toLowerCase();
}

function extent(values) {
  const known = values.filter(value => Math.abs(value) < 1e300);
  if (!known.length) return [0, 0];
  return [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))];
}

function linearAxis(low, high, ticks, label) {
  return { low, high, ticks, label, share: value => (value - low) / (high - low) };
}

function dateAxis(from, to, label) {
  const margin = Math.max(0.5, (to - from) / 100), low = from - margin, high = to + margin;
  const first = Math.ceil(low), last = Math.floor(high);
  const fewest = (steps, ticksBy) => steps.map(ticksBy).find(ticks => ticks.length <= MOST_TICKS);
  const days = last - first < 14 * (MOST_TICKS + 1) && fewest([1, 2, 7, 14], step =>
    wholeNumbers(first, last).filter(day => (day - FIRST_MONDAY) % step === 0));
  if (days) {
    const years = [...new Set([first, last].map(yearOf))].join("–");
    return linearAxis(low, high, days.map(day => [day, dayAndMonth(day)]), `${label} (${years})`);
  }
  const months = fewest([1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 2400, 24000], step =>
    wholeNumbers(12 * yearOf(first), 12 * yearOf(last) + 11)
      .filter(month => month % step === 0)
      .map(month => [Date.UTC(1970, month - 12 * 1970) / DAY, step])
      .filter(([day]) => first <= day && day <= last));
  const ticks = [];
  for (const [day, step] of months) {
    const month = monthOf(day), year = yearOf(day);
    const isPlain = ticks.length && yearOf(ticks.at(-1)[0]) === year
      && !ticks.some(([, text]) => text === month);
    ticks.push([day, step >= 12 ? `${year}` : isPlain ? month : `${month} ${year}`]);
  }
  return linearAxis(low, high, ticks, label);
}

function tickText(value, step, isPercent) {
  if (isPercent) return `${rounded(100 * value, 6)}%`;
  if (value === 0) return "0";
  if (step < 1e-4 || step > 1e11) {
    return rounded(value, Math.max(6, Math.ceil(Math.log10(Math.abs(value) / step)) + 2));
  }
  if (step >= 1e8) return `${rounded(value / 1e9, 6)}bn`;
  if (step >= 1e5) return `${rounded(value / 1e6, 6)}m`;
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  return value.toLocaleString("en-GB", {
    minimumFractionDigits: decimals, maximumFractionDigits: decimals,
  });
}

function numberAxis(low, high, label, isPercent) {
  // Values come in single precision, so a narrower range is only its rounding.
  if (high - low <= Math.max(1e-6 * Math.abs(high), 1e-300)) {
    [low, high] = high ? [low - Math.abs(low) / 10, high + Math.abs(high) / 10] : [0, 1];
  }
  const room = 0.04 * (high - low);
  [low, high] = [low && low - room, high + room];
  const unit = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = unit * [1, 2, 5, 10, 20].find(times => (high - low) / (unit * times) < 6);
  const values = wholeNumbers(Math.ceil(low / step), Math.floor(high / step)).map(n => n * step);
  return linearAxis(low, high, values.map(v => [v, tickText(v, step, isPercent)]), label);
}

// `firm` holds the values of lines and points, and `lows` and `highs` the limits of bands.
function valueAxis(chart, firm, lows, highs) {
  let [low, high] = extent([...firm, ...lows, ...highs, ...(chart.fromZero ? [0] : [])]);
  const top = extent(firm)[1];
  if (top > 0 && highs.length) {
    const uppers = Float64Array.from([...highs.filter(Number.isFinite), top]).sort();
    const place = 0.75 * (uppers.length - 1), below = uppers[Math.floor(place)];
    const usual = below + (place % 1) * (uppers[Math.ceil(place)] - below);
    high = Math.min(high, MOST_STRETCH * Math.max(top, usual));
  }
  if (chart.yRange) [low, high] = chart.isPercent ? chart.yRange : [chart.yRange[0], Math.min(high, chart.yRange[1])];
  return numberAxis(low, high, chart.yLabel, chart.isPercent);
}

// What is too small for the scale, as zero is, lies on the bottom edge instead of vanishing.
function logAxis(chart, firm, lows, highs) {
  const positive = values => values.filter(value => value > 0);
  const [least, most] = extent(positive([...firm, ...lows, ...highs]));
  const high = 1.15 * (most || 1);
  const floor = Math.max(least, extent(positive(firm))[0] / 10, high / 10 ** MOST_DECADES);
  const low = floor / (firm.some(value => value < floor) ? 2 : 1.15);
  const decades = wholeNumbers(Math.floor(Math.log10(low)), Math.ceil(Math.log10(high)));
  const values = [[1, 2, 5], [1, 3], [1]]
    .map(leads => decades.flatMap(power => leads.map(lead => lead * 10 ** power)))
    .map(ticks => ticks.filter(value => low <= value && value <= high))
    .find(ticks => ticks.length <= MOST_TICKS);
  const ticks = values.length > 2
    ? values.map(value => [value, tickText(value, value < 1e6 ? Math.min(value, 1) : value / 10)])
    : numberAxis(low, high).ticks.filter(([value]) => low <= value && value <= high);
  const share = value => Math.log(Math.max(value, low) / low) / Math.log(high / low);
  return { low, high, ticks, label: `${chart.yLabel} (log)`, share };
}
