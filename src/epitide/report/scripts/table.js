// A table of groups that can be sorted by any column and searched by name.

const FIRST_ROWS = 60;  // As in page.css, which hides the rest before they are ever laid out.

const searchable = text => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();

// A cell's own key, or else the number that it starts with, or else its text.
function sortKey(cell) {
  const text = cell.textContent, number = text.match(/^[-+]?\d[\d,.]*(e[-+]\d+)?(?=$|[\s%])/);
  if ("key" in cell.dataset) return cell.dataset.key ? Number(cell.dataset.key) : null;
  if (cell.cellIndex === 0) return text;
  return number ? Number(number[0].replaceAll(",", "")) : text === "" || text === "-" ? null : text;
}

// Cells with nothing in them come last either way, and ties keep the first order.
function sorted(rows, column, sign) {
  const byText = new Intl.Collator("en", { numeric: true }).compare;
  const order = (a, b) => typeof a === "number" && typeof b === "number" ? a - b : byText(a, b);
  return rows.map(row => [sortKey(row.cells[column]), row])
    .sort(([a], [b]) => a === null || b === null ? (a === null) - (b === null) : sign * order(a, b))
    .map(([, row]) => row);
}

function addSortingAndSearch(table) {
  const body = table.tBodies[0], rows = [...body.rows], headings = [...table.tHead.rows[0].cells];
  const search = html("input", { type: "search", placeholder: "Find a group", "aria-label": "Find a group" });
  const tally = html("span", { role: "status" });
  const more = button("", () => { table.classList.add("whole"); count(); });
  let ordered = rows;

  function count() {
    const [found, all] = [body.rows.length, rows.length].map(n => n.toLocaleString("en-GB"));
    tally.textContent = found === all ? `${all} groups` : `${found} of ${all} groups match “${search.value}”`;
    more.textContent = `These are the first ${FIRST_ROWS}. Show all ${found}`;
    more.hidden = body.rows.length <= FIRST_ROWS || table.classList.contains("whole");
  }

  function list() {
    const wanted = searchable(search.value);
    body.replaceChildren();  // Rows leave far faster together than one by one.
    body.append(...ordered.filter(row => searchable(row.cells[0].textContent).includes(wanted)));
    count();
  }

  // Names go from A and figures from the largest; then the other way; then as at first.
  function sortBy(heading) {
    const column = heading.cellIndex;
    const turns = column === 0 ? ["ascending", "descending"] : ["descending", "ascending"];
    const way = turns[turns.indexOf(heading.getAttribute("aria-sort")) + 1];
    headings.forEach(other => other.removeAttribute("aria-sort"));
    if (way) heading.setAttribute("aria-sort", way);
    ordered = way ? sorted(rows, column, way === "ascending" ? 1 : -1) : rows;
    list();
  }

  for (const heading of headings.filter(each => !rows[0].cells[each.cellIndex].matches(".small-plot"))) {
    heading.replaceChildren(button(heading.textContent, () => sortBy(heading)));
  }
  search.addEventListener("input", list);
  table.parentElement.before(html("div", { class: "controls" }, search, tally));
  table.parentElement.after(html("div", { class: "controls" }, more));
  count();
}
