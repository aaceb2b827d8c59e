// The sites as a tree, from each supplier to those that it supplies, with what the plan holds at each.
// One part may have routes of its own, which are shown on request.

import { suggestParts } from "./changes.js";
import { byId, card, fill, html, onSubmit, svg } from "./dom.js";
import { errors } from "./messages.js";
import { openTable } from "./parts.js";
import { ask, model, state, watch } from "./server.js";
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

function box({ site, systems, lines, search }, { x, y }) {
  const open = () => openTable("stock", search);
  const onkeydown = (event) => ["Enter", " "].includes(event.key) && (event.preventDefault(), open());
  return svg("g", { class: systems > 0 && "operates", transform: `translate(${x},${y})`, ...(search && { role: "button", tabindex: 0, onclick: open, onkeydown }) },
    svg("title", {}, site),
    svg("rect", { ...BOX, rx: 8 }),
    svg("text", { class: "name", x: 10, y: 20 }, site.length > LONGEST_NAME ? `${site.slice(0, LONGEST_NAME - 1)}…` : site),
    lines.filter(Boolean).map((line, n) => svg("text", { x: 10, y: 37 + 16 * n }, line)));
}

/** Each of the sites has its `lines` of text, and may have a `search` that finds its stock. */
function picture(sites, name) {
  const spots = arranged(sites);
  const reach = (axis) => [...spots.values()].reduce((most, spot) => Math.max(most, spot[axis]), 0) + 2;
  const [width, height] = [reach("x") + BOX.width, reach("y") + BOX.height];
  const drawn = svg("svg", { viewBox: `0 0 ${width} ${height}` },
    sites.filter((each) => each.parent).map((each) => route(spots.get(each.parent), spots.get(each.site), each.transit_days)),
    sites.map((each) => box(each, spots.get(each.site))));
  Object.assign(drawn.style, { width: "100%", maxWidth: `${width}px`, minWidth: `${LEAST_SCALE * width}px` });
  return html("div", { class: "network", tabindex: 0, role: "group", "aria-label": name }, drawn);
}

function withPlan(site, held) {
  const fleet = [site.systems > 0 && counted(site.systems, "system"), held?.availability != null && `${percent(held.availability)} up`];
  const lines = [held && `${number(held.quantity)} held, worth ${short(held.value)}`, fleet.filter(Boolean).join(", ")];
  return { ...site, lines, search: held && `"${site.site}"` };
}

function ownRoutes({ part, routes, pipeline }) {
  const held = new Map(pipeline.map((each) => [each.site, each.quantity]));
  const sites = routes.map(({ site, supplier, lead_days: lead, transit_days: days, demand_per_year: demand }) => ({
    site,
    parent: days == null ? undefined : supplier,
    transit_days: days,
    lines: [`${number(held.get(site) ?? 0)} held, ${short(demand)} asked a year`, lead != null && `buys in ${counted(lead, "day")}`],
    search: `"${part}"`,
  }));
  if (!sites.length) return html("p", {}, `${part} is not used or held at any site.`);
  return [html("p", {}, `The routes of ${part}, under this plan:`), picture(sites, `The routes of ${part}`)];
}

/** A form that puts one part's own routes in the place of the whole network, or the network back. */
function routesForm(frame, whole) {
  const form = html("form", { class: "fields" },
    html("label", {}, "The routes of one part", html("input", { name: "part", list: "part-names", autocomplete: "off", maxlength: 500, placeholder: "Blank for the whole network", oninput: suggestParts })),
    html("button", {}, "Show"));
  onSubmit(form, async ({ part }) => {
    try {
      fill(frame, part ? ownRoutes(await (await ask("explain", { part })).json()) : whole);
    } catch (error) {
      if (!error.problems) throw error;
      fill(frame, errors(error.problems));
    }
  });
  return form;
}

watch(() => [model()?.network, state.answers.plan?.sites, state.answers.plan?.revision], ([sites, figures = []]) => {
  if (!sites) return fill(byId("network"));
  const held = new Map(figures.map((each) => [each.site, each]));
  const whole = picture(sites.map((each) => withPlan(each, held.get(each.site))), "The network");
  const frame = html("div", {}, whole);
  const isSupplied = sites.some((site) => site.parent);
  const supply = isSupplied ? "Each site supplies those to its right." : "Each site buys for itself.";
  const about = [sites.length > 1 && supply, held.size > 0 && "Choose a site to see its stock."];
  const hasRoutes = sites.length > 1 && held.size > 0;
  fill(byId("network"), card("The network", about.filter(Boolean).join(" "), hasRoutes && routesForm(frame, whole), frame));
});
