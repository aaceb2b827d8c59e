// The simulation and the back-test. Each opens with its verdict, and names its settings.

import { byId, fill, html, onSubmit } from "./dom.js";
import { goalWords } from "./goal_words.js";
import { cancelled, errors, furtherWarnings, warnings } from "./messages.js";
import { act, model, state, watch } from "./server.js";
import { table, tiles, titled } from "./table.js";
import { counted, label, money, number, percent, written } from "./words.js";

const TIMES = { constant: "are as stated", lognormal: "vary somewhat", exponential: "vary widely" };
const chance = (value) => `${(100 * value).toFixed(1)}%`;

function verdict({ verdict: { held }, headline }, settings) {
  return html("div", { class: held ? "verdict" : "verdict missed" },
    html("b", {}, held ? "✓ Held" : "✕ Missed"),
    html("h3", {}, headline),
    html("p", { class: "settings" }, `${settings} The goal: ${goalWords(state.answers.plan.goal)}.`));
}

function promises({ figures }, found, range) {
  const rows = figures.map(({ figure, ...values }) => ({
    figure: label(figure),
    promised: written(figure, values.promised),
    found: written(figure, values.found),
    range: values.low == null ? "" : `${written(figure, values.low)} to ${written(figure, values.high)}`,
  }));
  return table("Promised and found", rows, { found, range }, ["promised", "found", "range"]);
}

function eachTarget(verdicts) {
  const rows = verdicts.map(({ measure, where, asked, promised, realised, held }) => ({
    target: `${label(measure)} ${where}`,
    asked: written(measure, asked),
    promised: written(measure, promised),
    simulated: written(measure, realised),
    outcome: held ? "Held" : "✕ Missed",
  }));
  return rows.length > 1 && [html("h3", {}, "Each target"), table("Each target", rows, {}, ["asked", "promised", "simulated"])];
}

function contract({ judged, miss_chance: miss, miss_chance_ci: interval, expected_penalty: penalty }) {
  return tiles(
    [`Chance that a ${judged} misses`, chance(miss), `${interval.map(chance).join(" to ")}, 95% interval`],
    penalty != null && ["Expected penalty", money(Number(penalty.toPrecision(3))), "a year"]);
}

function simulatedWith({ times, precision, judged, penalty }) {
  const terms = [judged && `judged by the ${judged}`, penalty && `a penalty of ${penalty} a miss`].filter(Boolean);
  return `Settings: ${[`repair and lead times ${TIMES[times]}`, `within ${precision || "1%"}`, ...terms].join("; ")}.`;
}

const simulation = (run) => [
  verdict(run, simulatedWith(run.settings)),
  run.contract && contract(run.contract),
  promises(run, "Simulated", "95% interval"),
  eachTarget(run.verdicts),
  run.years.length > 0 && html("p", {}, `In nine years of ten, ${run.years.map(percent).join(" to ")} of systems are up.`),
  titled("By site; one year in twenty is worse than the bad year", run.groups, { availability: "Really up", promised_availability: "Promised" }),
  warnings(furtherWarnings(run)),
];

function againstToday({ cost, realised_backorders: backorders, cost_to_match: match }) {
  const equal = match == null ? "no plan on the frontier does as well" : `a plan of ${money(match)} does as well`;
  return html("p", {}, `Today's levels are worth ${money(cost)} and gave ${number(backorders)} backorders; ${equal}.`);
}

function replayedWith({ settings, held_out: [first, last], cost }) {
  const plan = settings.replay ? "this very plan" : `another plan, made for the same goal from earlier periods, which costs ${money(cost)}`;
  const routes = state.answers.plan.goal.choose_supply ? " A back-test keeps the model's own routes, and does not choose which parts to pool." : "";
  return `Settings: the last ${counted(Number(settings.holdout), "period")}, ${first} to ${last}, against ${plan}.${routes}`;
}

const backtest = (test) => [
  verdict(test, replayedWith(test)),
  promises(test, "Really happened", "Promised range, 90%"),
  test.current && againstToday(test.current),
  titled("Demand models and plans side by side", test.comparison),
  titled("The worst misses", test.misses),
  warnings(furtherWarnings(test)),
];

for (const [step, draw] of Object.entries({ simulation, backtest })) {
  watch(() => [state.answers[step], state.problems[step], state.cancelled.includes(step)], ([answer, problems]) =>
    fill(byId(step), problems ? errors(problems) : [cancelled(step, answer && "The earlier result still stands:"), answer && draw(answer)]));
}

/** After a reload, a form shows the settings of the result under it. */
function restore(form, settings = {}) {
  for (const [name, value] of Object.entries(settings)) {
    form.elements[name].value = typeof value === "boolean" ? (value ? "yes" : "") : value;
  }
}

function offerPenalty() {
  const { judged, penalty } = byId("simulate").elements;
  penalty.disabled = !judged.value;
}

watch(() => model()?.periods, (periods) => {
  const form = byId("backtest-form");
  form.hidden = !(periods > 1);
  form.elements.holdout.value = Math.max(1, Math.min(12, Math.floor(periods / 4))) || "";
  byId("backtest-about").textContent = form.hidden
    ? "This needs a history of demand. Add one to your data."
    : `Replays what was really used in the last of your ${counted(periods, "period")}, against this plan or one made without them.`;
});
watch(() => state.answers.plan?.has_budget, (hasBudget) => restore(byId("backtest-form"), { replay: Boolean(hasBudget) }));
watch(() => state.answers.backtest?.settings, (settings) => restore(byId("backtest-form"), settings));
watch(() => state.answers.simulation?.settings, (settings) => {
  restore(byId("simulate"), settings);
  offerPenalty();
});
byId("simulate").addEventListener("change", offerPenalty);
onSubmit(byId("simulate"), (design) => act("POST", "simulate", design));
onSubmit(byId("backtest-form"), ({ holdout, replay }) => act("POST", "backtest", { holdout, replay: Boolean(replay) }));
