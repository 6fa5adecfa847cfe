// The values at the place that a mouse, a finger or the arrow keys point to.

const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" "), READOUT_GAP = 12;

function hideReadout() {
  document.querySelectorAll(".readout, .guide").forEach(element => element.remove());
}

function addReadout(plot) {
  const canvas = plot.canvas;
  let current = null;
  const show = place => showReadout(plot, current = place);
  const follow = event => {
    const box = canvas.getBoundingClientRect(), { low, high } = plot.x;
    const at = low + (high - low) * (event.clientX - box.left) / box.width;
    const nearer = (a, b) => Math.abs(a - at) <= Math.abs(b - at) ? a : b;
    const known = readablePlaces(plot);
    if (known.length) show(known.reduce(nearer));
  };
  canvas.addEventListener("pointerdown", follow);
  canvas.addEventListener("pointermove", follow);
  // A finger hides what it points to, so its values stay when it is lifted.
  canvas.addEventListener("pointerleave", event => event.pointerType === "touch" || hideReadout());
  canvas.addEventListener("pointercancel", hideReadout);
  canvas.addEventListener("keydown", event => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key], known = readablePlaces(plot);
    if (!step || !known.length) return hideReadout();
    event.preventDefault();
    show(known.includes(current) ? known[known.indexOf(current) + step] ?? current : known.at(-1));
  });
  canvas.setAttribute("tabindex", 0);
}

const placesOf = layer => layer.readAt ?? layer.x;

function readablePlaces(plot) {
  const places = plot.layers.filter(layer => layer.y)
    .flatMap(layer => placesOf(layer).filter((_, n) => Number.isFinite(layer.y[n])));
  return [...new Set(places)].filter(place => isWithin(place, plot.x)).sort((a, b) => a - b);
}

function valueText(value, isPercent, isData) {
  if (!Number.isFinite(value)) return "-";
  if (!isPercent) return rounded(value, !isData ? 3 : Number.isInteger(value) ? 15 : 6);
  return value > 0.99 ? "over 99%" : value < 0.01 ? "under 1%" : `${Math.round(100 * value)}%`;
}

function readoutRow(plot, layer, place) {
  const heading = html("span", {}, legendKey(layer), layer.label || plot.chart.yLabel);
  if (layer.starts?.some((start, n) => start <= place && place <= layer.ends[n])) return [heading];
  if (!layer.y) return [];
  const here = placesOf(layer).flatMap((at, n) => at === place && !isNaN(layer.y[n]) ? [n] : []);
  if (!here.length) return [];
  const write = value => valueText(value, plot.chart.isPercent, layer.isData);
  const range = [...new Set(extent(here.map(n => layer.y[n])).map(write))].join(" to ");
  const intervals = layer.bands.map(n => plot.layers[n]).map(band =>
    html("small", {}, `${band.coverage}%: ${write(band.low[here[0]])} to ${write(band.high[here[0]])}`));
  return [heading, html("b", {}, range), ...intervals];
}

function showReadout(plot, place) {
  hideReadout();
  const title = plot.chart.dates
    ? `${WEEKDAYS[asDate(place).getUTCDay()]} ${dayAndMonth(place)} ${yearOf(place)}`
    : `${plot.chart.xLabel}: ${rounded(place, 4)}`;
  const rows = [...plot.layers].reverse().map(layer => readoutRow(plot, layer, place));
  const readout = html("div", { class: "readout", role: "status" }, html("b", {}, title),
    ...rows.filter(row => row.length).map(row => html("div", {}, ...row)));
  const share = plot.x.share(place), at = percent(share);
  plot.canvas.append(svg("line", { class: "guide", x1: at, x2: at, y2: "100%" }));
  plot.element.append(readout);

  // Beside the guide on its roomier side or, on a phone, above the plot.
  const outer = plot.element.getBoundingClientRect(), box = plot.canvas.getBoundingClientRect();
  const guide = box.left - outer.left + share * box.width, { offsetWidth, offsetHeight } = readout;
  const wanted = guide > outer.width / 2 ? guide - READOUT_GAP - offsetWidth : guide + READOUT_GAP;
  const left = Math.max(0, Math.min(wanted, outer.width - offsetWidth));
  const top = left === wanted ? box.top : box.top - offsetHeight;
  readout.style.left = `${left}px`;
  readout.style.top = `${Math.max(top, 0) - outer.top}px`;
}
