// The answer, and what follows from it.

import { button, byId, card, fill, html } from "./dom.js";
import { goalWords } from "./goal_words.js";
import { awaiting, cancelled, errors, stepOf, warnings } from "./messages.js";
import { openTable } from "./parts.js";
import { act, state, watch } from "./server.js";
import { table, tiles } from "./table.js";
import { amount, counted, duration, gap, gives, inCurrency, money, number, percent, spelt, written } from "./words.js";

function proof({ goal, objective, gap: within, has_targets: hasTargets, weighs_backorders: weighs }) {
  const better = {
    cost: "that meets the targets costs less",
    annual: `${hasTargets ? "that meets the targets " : ""}costs less a year`,
    backorders: `within the budget and the limits has fewer ${weighs ? "effective " : ""}backorders`,
  };
  const plan = goal.max_changes ? "plan within the limit on changes" : "plan";
  const charged = goal.change_cost ? ", counting the cost of its changes" : "";
  return within != null && `Proved: no ${plan} ${better[objective]}${within ? ` by more than ${gap(within)}` : ""}${charged}.`;
}

export function runningOut(lastBuys) {
  if (!lastBuys.length) return null;
  const likeliest = lastBuys.reduce((one, other) => (other.run_out_chance > one.run_out_chance ? other : one));
  const among = lastBuys.length > 1 ? `, the highest of the ${number(lastBuys.length)} parts that are bought once` : ", as it is bought once";
  return html("p", {}, `The chance that ${likeliest.part} runs out is ${percent(likeliest.run_out_chance)}${among}.`);
}

function pooling({ network = 0, direct = 0 }) {
  return network + direct > 0 && html("p", {}, `It pools ${counted(network, "part")}, and each site buys ${number(direct)} for itself. `,
    button("See which", () => openTable("sourcing"), { class: "link" }));
}

function outcome(plan) {
  if (plan.availability != null) return gives(plan);
  if (plan.goal.fill_rate) return `a fill rate of ${percent(plan.fill_rate)}`;
  const windows = plan.windows.map(({ hours, fill_rate: share }) => `${percent(share)} within ${duration(hours)}`);
  return windows.join(", ") || gives(plan);
}

export function costsAndGives(plan) {
  const costs = plan.objective === "annual" ? `${money(plan.annual.total)} a year` : money(plan.cost);
  return `costs ${costs} and gives ${outcome(plan)}`;
}

/** A cancelled search's plan replaces the one that stands only if the planner says so. */
export function offer(plan) {
  return html("p", { class: "message" },
    `The search was stopped. Its best plan so far ${costsAndGives(plan)}. `, proof(plan), " ",
    button("Use the plan so far", () => act("POST", "plan-so-far")), " The last plan still stands:");
}

function answer(plan) {
  return html("div", { class: "card" },
    html("h2", { class: "headline" }, `This plan ${costsAndGives(plan)}.`),
    html("p", { class: "quiet" }, `The goal: ${goalWords(plan.goal)}. `, proof(plan)),
    plan.stopped && html("p", { class: "message" }, "The search was stopped, and this is the best plan found by then. Find the plan again to search in full."),
    plan.has_moved && html("p", { class: "message" }, "This is the plan that was saved, but its figures now come out differently, so its proof no longer holds. Find the plan again."),
    tiles(
      [inCurrency("To buy"), amount(plan.purchase_cost), counted(plan.units_bought, "unit")],
      plan.emergency_cost > 0 && [plan.rush ? "Rush and emergency buys" : "Emergency buys", amount(plan.emergency_cost), "expected later"],
      plan.annual && plan.objective !== "annual" && ["Cost a year", amount(plan.annual.total)],
      ["Fill rate", percent(plan.fill_rate), "met from the shelf"],
      ...plan.windows.map(({ hours, fill_rate: share }) => [`Within ${duration(hours)}`, percent(share), "of requests"]),
      plan.rush && ["Rushed a year", number(plan.rush.shipments + plan.rush.purchases), `which costs ${money(plan.rush.cost)}`],
      ["Backorders", number(plan.backorders), "on average"],
      ["Mean wait", `${number(plan.wait_hours)} h`, "for a part"],
      plan.changes != null && ["Changes", html("a", { href: "#changes" }, number(plan.changes)), "since the last plan"],
    ),
    plan.fill_rate_range && html("p", {}, `Judged by the history, 9 years in 10 will have a fill rate from ${plan.fill_rate_range.map(percent).join(" to ")}.`),
    pooling(plan.sourcing),
    runningOut(plan.last_buys));
}

function details(plan) {
  const year = Object.entries(plan.annual ?? {}).filter(([, cost]) => cost).map(([kind, cost]) => ({ kind: spelt(kind), cost }));
  const targets = plan.targets.map(({ measure, value, achieved, ...scope }) =>
    ({ measure: spelt(measure), ...scope, limit: written(measure, value), achieved: written(measure, achieved) }));
  const tables = {
    "The cost of a year": year,
    "Service and stock by site": plan.plants,
    "Availability by site": plan.groups,
    "The model's own targets": targets,
    "Parts that are bought once": plan.last_buys,
    "Repair shops": plan.shops,
  };
  return Object.entries(tables).map(([title, rows]) => rows.length > 0 && card(title, "", table(title, rows, {}, ["limit", "achieved"])));
}

watch(() => state.answers.plan, (plan) => {
  fill(byId("answer"), plan ? answer(plan) : html("p", { class: "card empty" }, "Say what you want, then press Find the plan."));
  fill(byId("plan-tables"), plan && details(plan));
});

watch(() => state.has_saved_plan && stepOf("saved-plan"), (step) => fill(byId("saved-plan"), step && awaiting(step, "the saved plan")));

watch(() => state.answers.data?.questions.length ?? 0, (open) => {
  const words = `${counted(open, "file")} that you dropped in ${open === 1 ? "is" : "are"} not used. `;
  fill(byId("unused-files"), open > 0 && html("p", { class: "message" }, words, html("a", { href: "#data" }, "See the question")));
});

watch(() => [state.problems.plan, state.cancelled.includes("plan"), state.offer], ([problems, wasCancelled, offered]) => {
  const kept = problems && state.answers.plan && html("p", { class: "quiet" }, "The last plan still stands:");
  fill(byId("plan-problems"), errors(problems), kept, offered && offer(offered), cancelled("plan", state.answers.plan && "The last plan still stands:"));
  if (problems || wasCancelled || offered) byId("plan-problems").scrollIntoView({ block: "nearest" });
});

watch(() => state.answers.plan && { ...stepOf("advice"), ranked: "first" in state.tables, chose: state.tables.choices > 0 }, (step) => {
  if (!step) return fill(byId("advice"));
  const links = html("p", { class: "chips" },
    step.ranked && button("What to buy first", () => openTable("first")),
    button("Stock at each site", () => openTable("stock")),
    step.chose && button("Where to repair", () => openTable("choices")),
    step.answer?.surplus > 0 && button(`Surplus, worth ${money(step.answer.surplus)}`, () => openTable("surplus")));
  fill(byId("advice"), links, step.answer ? warnings(step.answer.warnings) : !step.running && awaiting(step, "the surplus and the warnings"));
});
