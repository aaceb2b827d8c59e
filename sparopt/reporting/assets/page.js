"use strict";
const PAGE_ROWS = 50;
const PRINTED_ROWS = 2000;
const PRINTED_WIDTH = 680;
const dataOf = (element) => JSON.parse(element.querySelector("script").textContent);
const formatter = (options) => new Intl.NumberFormat("en", { signDisplay: "negative", ...options }).format;
const [whole, cents, rough] = [{ maximumFractionDigits: 0 }, { maximumFractionDigits: 2 }, { maximumSignificantDigits: 4 }].map(formatter);
const FORMATS = {
  text: (value) => value,
  money: (value) => (Math.abs(value) < 1000 ? cents : whole)(value),
  percent: formatter({ style: "percent", minimumFractionDigits: 2 }),
  number: (value) => (Math.abs(value) >= 1000 ? whole : rough)(value),
};

// Only one page of rows is ever in the document, which keeps a long table quick.
function pagedTable(element) {
  const { headings, meanings, kinds, columns } = dataOf(element);
  const search = element.querySelector("input");
  const texts = columns.filter((_, n) => kinds[n] === "text");
  const order = columns[0].map((_, row) => row);
  const haystack = order.map((row) => texts.map((column) => column[row]).join(" ").toLowerCase());
  let matches = order;
  let first = 0;

  function draw(rows = PAGE_ROWS) {
    const shown = matches.slice(first, first + rows);
    element.querySelector("tbody").replaceChildren(...shown.map((row) => {
      const line = document.createElement("tr");
      columns.forEach((column, n) => {
        const cell = line.insertCell();
        cell.className = kinds[n];
        cell.dataset.heading = headings[n];
        cell.textContent = column[row] === null ? "-" : FORMATS[kinds[n]](column[row]);
      });
      return line;
    }));
    element.querySelector(".place").textContent = shown.length
      ? `Rows ${whole(first + 1)} to ${whole(first + shown.length)} of ${whole(matches.length)}`
      : "No row matches";
  }

  function filter() {
    const words = search.value.toLowerCase().split(/\s+/);
    matches = order.filter((row) => words.every((word) => haystack[row].includes(word)));
    first = 0;
    draw();
  }

  function sortKeys(n) {
    if (kinds[n] !== "text") return columns[n].map((value) => value ?? -Number.MAX_VALUE);
    const names = [...new Set(columns[n])].sort(new Intl.Collator("en", { numeric: true }).compare);
    const ranks = new Map(names.map((name, rank) => [name, rank]));
    return columns[n].map((name) => ranks.get(name));
  }

  const head = element.querySelector("thead tr");
  headings.forEach((heading, n) => {
    const cell = head.appendChild(document.createElement("th"));
    const button = cell.appendChild(document.createElement("button"));
    cell.className = kinds[n];
    cell.title = meanings[n];
    button.textContent = cell.dataset.heading = heading;
    cell.onclick = () => {
      const sign = cell.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of head.children) other.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const keys = sortKeys(n);
      order.sort((one, other) => sign * (keys[one] - keys[other]));
      filter();
    };
  });
  for (const button of element.querySelectorAll("[data-step]")) {
    button.onclick = () => {
      const next = first + PAGE_ROWS * button.dataset.step;
      if (next >= 0 && next < matches.length) first = next;
      draw();
    };
  }
  search.oninput = filter;
  addEventListener("beforeprint", () => { first = 0; draw(PRINTED_ROWS); });
  addEventListener("afterprint", () => draw());
  draw();
}

document.querySelectorAll(".paged").forEach(pagedTable);
for (const element of document.querySelectorAll(".chart")) {
  const { data, layout } = dataOf(element);
  element.style.height = `${layout.height}px`;
  const modeBarButtons = [["toImage"]]; // More would cover the legend. Dragging still zooms.
  Plotly.newPlot(element, data, layout, { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtons });
  addEventListener("beforeprint", () => Plotly.relayout(element, { width: PRINTED_WIDTH }));
  addEventListener("afterprint", () => Plotly.relayout(element, { width: null }));
}
