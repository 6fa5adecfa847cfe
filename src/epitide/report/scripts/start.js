// Adds to a page that is already complete without it.

function decodedColumn([width, base64]) {
  const bytes = Uint8Array.from(atob(base64), letter => letter.charCodeAt(0));
  return Array.from(new (width === 4 ? Float32Array : Float64Array)(bytes.buffer));
}

document.documentElement.classList.add("scripted");
// Ahead of a chart's own listener, so that a touch anywhere else puts its values away.
document.addEventListener("pointerdown", hideReadout, { capture: true });
document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll("table.groups").forEach(addSortingAndSearch);
  const { charts, columns } = JSON.parse(document.getElementById("chart-data").textContent);
  for (const figure of document.querySelectorAll("figure")) {
    const plots = [...figure.querySelectorAll("[data-chart]")].map(element =>
      new Plot(element, charts[element.dataset.chart], n => decodedColumn(columns[n])));
    plots.forEach(addReadout);
    const dated = plots.filter(plot => plot.chart.dates);
    if (dated.length) addControls(figure, dated);
  }
});
