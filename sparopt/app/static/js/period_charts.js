// Availability, removals and spending, period by period.

import { atWidth, scale, ticks } from "./axes.js";
import { html, svg } from "./dom.js";
import { inCurrency, label, short, written } from "./words.js";

const HEIGHT = 160;
const MARGIN = { left: 52, right: 14, top: 12, bottom: 24 };
const MOST_DOTS = 30;
const LETTER_PX = 7.5;
const WIDEST_BAR_PX = 64;

function line({ periods, name, x, y, worst }) {
  // A period without systems has no availability, and breaks the line.
  const isKnown = (place) => periods[place]?.[name] != null;
  const path = periods.map((row, place) => (isKnown(place) ? `${isKnown(place - 1) ? "L" : "M"}${x(place)},${y(row[name])}` : ""));
  const dot = (row, place) => {
    const isWorst = row.period === worst;
    const isShown = isKnown(place) && (isWorst || periods.length <= MOST_DOTS);
    return isShown && svg("circle", { class: isWorst ? "worst" : "dot", cx: x(place), cy: y(row[name]), r: isWorst ? 7 : 3.5 });
  };
  return [svg("path", { class: "curve", d: path.join("") }), periods.map(dot)];
}

function bars({ periods, name, x, y, band }) {
  const half = Math.min(0.4 * band, WIDEST_BAR_PX / 2);
  return periods.map((row, place) => [
    svg("rect", { class: name, x: x(place) - half, width: 2 * half, y: y(row[name]), height: y(0) - y(row[name]) }),
    name === "spend" && row.budget != null &&
      svg("line", { class: "budget", x1: x(place) - half, x2: x(place) + half, y1: y(row.budget), y2: y(row.budget) }),
  ]);
}

/** Availability reaches up to 100%, as a narrower axis would make a cliff of a hundredth of a point. */
function upwards(periods, name) {
  const values = periods.flatMap((row) => [row[name], name === "spend" ? row.budget : null]).filter((value) => value != null);
  return name === "availability" ? ticks(Math.min(...values, 0.9999), 1, 4) : ticks(0, Math.max(...values), 4);
}

function chart({ periods, worst_period: worst }, name, marks, width, choose) {
  const [right, floor] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const band = (right - MARGIN.left) / periods.length;
  const up = upwards(periods, name);
  const x = (place) => MARGIN.left + (place + 0.5) * band;
  const y = scale(up, floor, MARGIN.top);
  const labelPx = LETTER_PX * (periods.at(-1).period.length + 2);
  const labelEvery = [1, 2, 3, 4, 6, 12].find((step) => step * band >= labelPx) ?? 12 * Math.ceil(labelPx / band / 12);
  const period = (row, place) => [
    place % labelEvery === 0 && svg("text", { x: x(place), y: floor + 18, "text-anchor": "middle" }, row.period),
    svg("rect", { class: "period", x: x(place) - band / 2, width: band, y: 0, height: floor, onclick: () => choose(row.period) },
      svg("title", {}, `${row.period}: ${written(name, row[name]) || "no systems"}`)),
  ];
  return svg("svg", { class: "chart periods", height: HEIGHT, role: "img", "aria-label": `${label(name)} in each period` },
    up.map((value) => [
      svg("line", { class: "rule", x1: MARGIN.left, x2: right, y1: y(value), y2: y(value) }),
      svg("text", { x: MARGIN.left - 8, y: y(value) + 4, "text-anchor": "end" }, name === "availability" ? `${+(100 * value).toFixed(4)}%` : short(value)),
    ]),
    marks({ periods, name, x, y, band, worst }),
    periods.map(period));
}

/** `choose` is called with a period that is clicked. */
export function periodCharts(answer, choose) {
  const service = answer.periods.some((row) => row.availability != null) ? "availability" : "backorders";
  const budgets = answer.periods[0].budget == null ? "" : ", with a line at each budget";
  const drawn = [
    [label(service), service, line],
    ["Removals", "removals", bars],
    [inCurrency("Spending") + budgets, "spend", bars],
  ];
  return drawn.map(([title, name, marks]) => [html("h3", {}, title), atWidth((width) => chart(answer, name, marks, width, choose))]);
}
