// The best plan at each cost, as a curve to click or arrow along.

import { atWidth, scale, ticks } from "./axes.js";
import { button, byId, card, fill, html, svg } from "./dom.js";
import { solveForBudget } from "./goal.js";
import { awaiting, errors, furtherWarnings, stepOf, warnings } from "./messages.js";
import { ask, state, watch } from "./server.js";
import { titled } from "./table.js";
import { gives, inCurrency, money, percent, short } from "./words.js";

const HEIGHT = 280;
const MARGIN = { left: 52, right: 22, top: 14, bottom: 42 };
const SETTLE_MS = 150;
const ON_BUDGETS = "Planning for it sets aside your targets of service. It keeps limits on weight and volume, and the targets in the model's tables, which this curve leaves out.";
const host = byId("frontier");
const notes = html("div");
let chosen = null;
let pause = 0;

async function describe(point, box) {
  const summary = html("b", {}, `${money(point.total_cost)} gives ${gives(point)}`);
  const optimise = button("Plan for this budget", () => solveForBudget(point.total_cost), { id: "plan-for-point" });
  const purchases = html("div");
  box.hidden = false;
  fill(box, html("div", { class: "bar" }, summary, optimise), html("p", { class: "quiet" }, ON_BUDGETS), purchases);
  clearTimeout(pause);
  await new Promise((resolve) => (pause = setTimeout(resolve, SETTLE_MS)));
  try {
    const plan = await (await ask("point", { point: point.point })).json();
    summary.append(` and a fill rate of ${percent(plan.fill_rate)}`);
    fill(purchases, titled("Its largest purchases", plan.buy));
  } catch (error) {
    fill(purchases, errors(error.problems));
  }
}

function chart(points, plan, width, box) {
  const merit = plan.availability == null ? "backorders" : "availability";
  const all = [...points, { ...plan, total_cost: plan.cost }];
  const span = (name, most) => ticks(Math.min(...all.map((p) => p[name])), Math.max(...all.map((p) => p[name])), most);
  const [across, up] = [span("total_cost", Math.max(3, width / 110)), span(merit, 5)];
  const [right, floor] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const [x, y] = [scale(across, MARGIN.left, right), scale(up, floor, MARGIN.top)];
  const spots = all.map((point) => [x(point.total_cost), y(point[merit])]);
  const [ownX, ownY] = spots.pop();
  const closest = (atX, atY) => {
    const distances = spots.map(([px, py]) => Math.hypot(px - atX, py - atY));
    return distances.indexOf(Math.min(...distances));
  };
  const pointedAt = ({ clientX, clientY }) => {
    const { left, top } = picture.getBoundingClientRect();
    return closest(clientX - left, clientY - top);
  };
  const [mark, hover] = ["chosen", "hovered"].map((name) => svg("circle", { class: name }));
  const place = (circle, index, r) => Object.entries({ cx: spots[index][0], cy: spots[index][1], r }).forEach((pair) => circle.setAttribute(...pair));
  const tell = (index) => {
    picture.ariaValueNow = index;
    picture.ariaValueText = `${money(points[index].total_cost)} gives ${gives(points[index])}`;
  };
  const choose = (index) => {
    chosen = Math.max(0, Math.min(points.length - 1, index));
    place(mark, chosen, 7);
    tell(chosen);
    describe(points[chosen], box);
  };
  const onkeydown = (event) => {
    const steps = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1, PageUp: 10, PageDown: -10, End: Infinity, Home: -Infinity };
    if (!(event.key in steps)) return;
    event.preventDefault();
    choose(Number(picture.ariaValueNow) + steps[event.key]);
  };
  const line = spots.map((spot) => spot.join(",")).join(" ");
  const nearEdge = ownX > right - 80;
  const picture = svg("svg",
    {
      id: "frontier-chart", class: "chart", height: HEIGHT, tabindex: 0, role: "slider", onkeydown,
      "aria-label": "Plans along the frontier", "aria-valuemin": 0, "aria-valuemax": points.length - 1,
      onclick: (event) => choose(pointedAt(event)),
      onpointermove: (event) => place(hover, pointedAt(event), 4),
      onpointerleave: () => hover.removeAttribute("r"),
    },
    svg("polygon", { class: "area", points: `${spots[0][0]},${floor} ${line} ${spots.at(-1)[0]},${floor}` }),
    up.map((value) => [
      svg("line", { class: "rule", x1: MARGIN.left, x2: right, y1: y(value), y2: y(value) }),
      svg("text", { x: MARGIN.left - 8, y: y(value) + 4, "text-anchor": "end" }, merit === "availability" ? `${+(100 * value).toFixed(4)}%` : short(value)),
    ]),
    across.map((value) => svg("text", { x: x(value), y: floor + 18, "text-anchor": "middle" }, short(value))),
    svg("text", { x: (MARGIN.left + right) / 2, y: HEIGHT - 4, "text-anchor": "middle" }, inCurrency("Total cost")),
    svg("polyline", { class: "curve", points: line }),
    svg("circle", { class: "own", cx: ownX, cy: ownY, r: 7 }),
    svg("text", { class: "own-label", x: ownX + (nearEdge ? -10 : 10), y: ownY + (ownY > floor - 60 ? -12 : 20), "text-anchor": nearEdge ? "end" : "start" }, "Your plan"),
    hover, mark);
  if (chosen == null) tell(closest(ownX, ownY));
  else choose(chosen);
  return picture;
}

function draw() {
  const { plan, frontier } = state.answers;
  if (!plan) return fill(host);
  const title = `What each budget buys in ${plan.availability == null ? "backorders" : "availability"}`;
  if (!frontier) return fill(host, card(title, "", awaiting(stepOf("frontier"), "the frontier")));
  const box = html("div", { class: "point", hidden: true });
  const otherAim = plan.objective === "annual" || plan.goal.fill_rate;
  const about = [
    "The frontier of the best plans for the whole network. Click it, or use the arrow keys, to look at one.",
    state.tables.choices > 0
      ? " The curve leaves out the repair options that your plan chooses among, so your plan may do far better."
      : otherAim && " Your plan has another aim, so it may lie off the curve.",
  ];
  fill(host, card(title, about, atWidth((width) => chart(frontier.points, plan, width, box)), box, notes));
}

watch(() => [state.answers.plan?.revision, stepOf("frontier")], () => {
  chosen = null;
  draw();
});
watch(() => state.answers.advice && furtherWarnings(state.answers.frontier), (further) => fill(notes, warnings(further)));
