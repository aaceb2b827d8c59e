// The sites as a tree, from each supplier to those that it supplies, with what the plan holds at each.

import { byId, card, fill, html, svg } from "./dom.js";
import { openTable } from "./parts.js";
import { model, state, watch } from "./server.js";
import { counted, number, percent, short } from "./words.js";

const BOX = { width: 184, height: 62 };
const GAP = { across: 76, down: 10 };
const LEAST_SCALE = 0.72; // Two echelons then fit on a phone. Any smaller is hard to read, so it scrolls.
const LONGEST_NAME = 22;

/** Each lowest site gets a line of its own, and a supplier stands amid those that it supplies. */
function arranged(sites) {
  const supplied = Map.groupBy(sites, (site) => site.parent);
  const spots = new Map();
  let lines = 0;
  const place = ({ site }, depth) => {
    const below = (supplied.get(site) ?? []).map((each) => place(each, depth + 1));
    const y = below.length ? (below[0] + below.at(-1)) / 2 : 2 + lines++ * (BOX.height + GAP.down);
    spots.set(site, { x: 2 + depth * (BOX.width + GAP.across), y });
    return y;
  };
  supplied.get(undefined).forEach((top) => place(top, 0));
  return spots;
}

function route(from, to, days) {
  const [x1, y1, x2, y2] = [from.x + BOX.width, from.y + BOX.height / 2, to.x, to.y + BOX.height / 2];
  return [
    svg("path", { class: "route", d: `M${x1},${y1}h18V${y2}H${x2}` }),
    svg("text", { x: x2 - 5, y: y2 - 6, "text-anchor": "end" }, counted(days, "day")),
  ];
}

function box({ site, systems }, { x, y }, held) {
  const open = () => openTable("stock", `"${site}"`);
  const onkeydown = (event) => ["Enter", " "].includes(event.key) && (event.preventDefault(), open());
  const fleet = [systems > 0 && counted(systems, "system"), held?.availability != null && `${percent(held.availability)} up`];
  const lines = [held && `${number(held.quantity)} held, worth ${short(held.value)}`, fleet.filter(Boolean).join(", ")];
  return svg("g", { class: systems > 0 && "operates", transform: `translate(${x},${y})`, ...(held && { role: "button", tabindex: 0, onclick: open, onkeydown }) },
    svg("title", {}, site),
    svg("rect", { ...BOX, rx: 8 }),
    svg("text", { class: "name", x: 10, y: 20 }, site.length > LONGEST_NAME ? `${site.slice(0, LONGEST_NAME - 1)}…` : site),
    lines.filter(Boolean).map((line, n) => svg("text", { x: 10, y: 37 + 16 * n }, line)));
}

watch(() => [model()?.network, state.answers.plan?.sites], ([sites, figures = []]) => {
  if (!sites) return fill(byId("network"));
  const [spots, held] = [arranged(sites), new Map(figures.map((each) => [each.site, each]))];
  const reach = (axis) => [...spots.values()].reduce((most, spot) => Math.max(most, spot[axis]), 0) + 2;
  const [width, height] = [reach("x") + BOX.width, reach("y") + BOX.height];
  const picture = svg("svg", { viewBox: `0 0 ${width} ${height}` },
    sites.filter((each) => each.parent).map((each) => route(spots.get(each.parent), spots.get(each.site), each.transit_days)),
    sites.map((each) => box(each, spots.get(each.site), held.get(each.site))));
  Object.assign(picture.style, { width: "100%", maxWidth: `${width}px`, minWidth: `${LEAST_SCALE * width}px` });
  const isSupplied = sites.some((site) => site.parent);
  const supply = isSupplied ? "Each site supplies those to its right." : "Each site buys for itself.";
  const about = [sites.length > 1 && supply, held.size > 0 && "Choose a site to see its stock."];
  const frame = html("div", { class: "network", tabindex: 0, role: "group", "aria-label": "The network" }, picture);
  fill(byId("network"), card("The network", about.filter(Boolean).join(" "), frame));
});
