// A chart on the page. It keeps the drawing that it came with until the reader asks for another.

const SIDE = 2000, PLAIN_DOT = 4, MOST_PLAIN_DOTS = 150;

class Plot {
  // `chart` is as chart_data.py wrote it, and `column` gives the numbers that it refers to.
  constructor(element, chart, column) {
    Object.assign(this, { element, chart, column });
    this.canvas = element.querySelector(".frame > svg");
    this.x = linearAxis(...chart.xAxis);
    this.y = linearAxis(...chart.yAxis);
  }

  get layers() {
    return this.decoded ??= this.chart.layers.map(layer => {
      const columns = Object.entries(layer.columns).map(([name, n]) => [name, this.column(n)]);
      return { ...layer, ...Object.fromEntries(columns) };
    });
  }

  draw(dates, isLog) {
    const chart = this.chart, x = this.x = dateAxis(...dates, chart.xLabel);
    const inView = (layer, values) => values.filter((_, n) => isWithin(layer.x[n], x));
    const all = name => this.layers.flatMap(l => l[name] ? inView(l, l[name]) : []);
    const levels = this.layers.filter(layer => layer.kind === "Level").map(layer => layer.level);
    const firm = [...all("y"), ...levels], highs = all("high");
    isLog &&= chart.allowsLog;
    const y = this.y = (isLog ? logAxis : valueAxis)(chart, firm, all("low"), highs);
    const shapes = this.layers.flatMap(layer => layerShapes(layer, x, y));
    this.canvas.replaceChildren(...gridLines(y), square(shapes), ...dateTicks(x));
    const tooSmall = isLog ? firm.filter(value => value < y.low) : [];
    this.element.querySelector(".y").textContent = y.label;
    this.element.querySelector(".x").textContent = [
      x.label,
      highs.some(value => value > y.high) && "the interval runs off the top",
      tooSmall.length && `${tooSmall.some(Boolean) ? "lower values" : "zeros"} lie on the axis`,
    ].filter(Boolean).join(" · ");
    this.drawLegend();
  }

  drawLegend() {
    const keys = new Map();
    for (const layer of this.layers) {
      if (layer.label && !keys.has(layer.label) && isInView(layer, this.x)) {
        keys.set(layer.label, html("span", {}, legendKey(layer), layer.label));
      }
    }
    const spaced = [...keys.values()].flatMap(key => [key, " "]);
    this.element.querySelector(".legend").replaceChildren(...spaced);
  }
}

const isWithin = (value, axis) => axis.low <= value && value <= axis.high;
const percent = share => `${(100 * share).toFixed(2)}%`;
const styled = (styles, d) => styles.map(style => svg("path", { ...style, d }));
const legendKey = layer => square(styled(layer.styles, layer.key));

function square(shapes) {
  return svg("svg", { viewBox: `0 0 ${SIDE} ${SIDE}`, preserveAspectRatio: "none" }, ...shapes);
}

function isInView(layer, x) {
  if (layer.starts) return layer.starts.some((at, n) => at < x.high && layer.ends[n] > x.low);
  return !layer.x || layer.x.some(at => isWithin(at, x));
}

function gridLines(y) {
  return y.ticks.flatMap(([value, text]) => {
    const at = percent(1 - y.share(value));
    return [
      svg("line", { x2: "100%", y1: at, y2: at }),
      svg("text", { class: "left", x: -6, y: at }, text),
    ];
  });
}

function dateTicks(x) {
  const ticks = x.ticks.flatMap(([value, text], n) => {
    const at = percent(x.share(value)), isSpare = x.ticks.length > 4 && n % 2;
    return [
      svg("line", { class: "axis", x1: at, x2: at, y1: "100%", y2: "102%" }),
      svg("text", { class: isSpare ? "spare" : null, x: at, y: "100%", dy: 18 }, text),
    ];
  });
  return [svg("line", { class: "axis", x2: "100%", y1: "100%", y2: "100%" }), ...ticks];
}

function layerShapes(layer, x, y) {
  const onGrid = share => Math.round(SIDE * Math.max(-50, Math.min(50, share)));
  const point = (across, up) => `${onGrid(across)} ${onGrid(1 - up)}`;
  const along = (run, values) => run.length > 1
    ? run.map(n => point(x.share(layer.x[n]), y.share(values[n])))
    : [-0.004, 0.004].map(side => point(x.share(layer.x[run[0]]) + side, y.share(values[run[0]])));
  const paths = parts => styled(layer.styles, parts.join(""));
  switch (layer.kind) {
    case "Line":
      return paths(runs(layer.y).map(run => `M${along(run, layer.y).join(" ")}`));
    case "Band":
      return paths(runs(layer.low, layer.high).map(run =>
        `M${[...along(run, layer.high), ...along(run, layer.low).reverse()].join(" ")}z`));
    case "Level":
      return paths([`M${point(0, y.share(layer.level))}H${SIDE}`]);
    case "Spans":
      return paths(layer.starts.map((start, n) =>
        `M${point(x.share(start), 1)}H${onGrid(x.share(layer.ends[n]))}V${SIDE}` +
        `H${onGrid(x.share(start))}z`));
    case "Points": {
      const shown = runs(layer.y).flat().filter(n => isWithin(layer.x[n], x));
      const dots = paths(shown.map(n => `M${point(x.share(layer.x[n]), y.share(layer.y[n]))}h0`));
      // Dots that were made small for a long series have room to grow in a part of it.
      if (shown.length < MOST_PLAIN_DOTS && layer.styles[0]["stroke-width"] < PLAIN_DOT) {
        dots[0].setAttribute("stroke-width", PLAIN_DOT);
      }
      return dots;
    }
  }
}

// The indices of each stretch without NaN.
function runs(...columns) {
  const found = [[]];
  columns[0].forEach((_, n) => {
    if (columns.some(column => Number.isNaN(column[n]))) found.push([]);
    else found.at(-1).push(n);
  });
  return found.filter(run => run.length);
}
