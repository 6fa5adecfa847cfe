// The choice of dates and of scale, for all the charts of a figure together.

function addControls(figure, plots) {
  const spanOf = name => extent(plots.flatMap(plot => plot.chart[name]));
  const asText = days => asDate(Math.round(days)).toISOString().slice(0, 10);
  const [min, max] = spanOf("allDates").map(asText);
  const inputs = ["From", "To"].map(name =>
    html("input", { type: "date", min, max, "aria-label": name }));
  const log = html("input", { type: "checkbox" });
  const problem = html("span", { class: "problem", role: "alert" });
  const hasMore = plots.some(({ chart }) => chart.allDates[0] < chart.dates[0]);
  const ranges = [["dates", plots.some(plot => plot.chart.isRecent) ? "Recent" : "All dates"]];
  if (hasMore) ranges.push(["allDates", "All dates"]);
  const presets = new Map(ranges
    .map(([name, text]) => [name, button(text, () => { choose(name); draw(); })]));
  let chosen;  // The name of a range that each chart has, or two dates.

  function choose(dates) {
    chosen = dates;
    problem.textContent = "";
    presets.forEach((preset, name) => preset.setAttribute("aria-pressed", name === dates));
    if (presets.has(dates)) spanOf(dates).forEach((day, n) => inputs[n].value = asText(day));
  }

  function draw() {
    hideReadout();
    plots.forEach(plot => plot.draw(presets.has(chosen) ? plot.chart[chosen] : chosen, log.checked));
  }

  function chooseTyped() {
    const [first, last] = spanOf("allDates");
    const [from, to] = inputs.map((input, n) => input.value ? input.valueAsNumber / DAY : [first, last][n]);
    const dates = [Math.max(from, first), Math.min(to, last)];
    if (dates[0] > dates[1]) {
      problem.textContent = `Choose dates from ${min} to ${max}, the earlier one first.`;
      return;
    }
    choose(dates);
    draw();
  }

  inputs.forEach(input => input.addEventListener("change", chooseTyped));
  log.addEventListener("change", draw);
  choose("dates");
  const scale = plots.some(plot => plot.chart.allowsLog) ? [html("label", {}, log, "Log scale")] : [];
  figure.prepend(html("div", { class: "controls" },
    ...presets.values(), ...scale, html("span", {}, inputs[0], " to ", inputs[1]), problem));
}
