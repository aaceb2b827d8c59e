// Buying over time: what to buy in each period of the programme.

import { byId, card, fill, html, options } from "./dom.js";
import { showDefaults } from "./fields.js";
import { serviceWords, stockLimitWords } from "./goal_words.js";
import { Grid } from "./grid.js";
import { periodCharts } from "./period_charts.js";
import { runningOut } from "./plan.js";
import { model, state, watch } from "./server.js";
import { runStudy } from "./study.js";
import { table, tiles } from "./table.js";
import { amount, counted, gives, inCurrency, percent } from "./words.js";

const OPEN_PERIODS = 15; // A longer table of periods starts folded.
const form = byId("phase-goal");
const [periodMenu, search] = [byId("buys-period"), byId("buys-search")];
const grid = new Grid(byId("buys-grid"), "Buys", "see all the buys of its part", ({ part }) => showBuys("", `"${part}"`));

function showBuys(period, words = search.value) {
  periodMenu.value = period;
  search.value = words;
  grid.show("phase_buys", { quantity: "Buy" }, words, period && `period=${period}`);
}

function choosePeriod(period) {
  if (byId("phase-list").hidden) return;
  showBuys(period, "");
  byId("phase-list").scrollIntoView({ block: "nearest" });
}

const worstRow = ({ periods, worst_period: worst }) => periods.find(({ period }) => period === worst);

function goalWords({ goal }) {
  const service = serviceWords(goal);
  const aims = [goal.budgets && "the fewest backorders within the budgets", service && `${service} in every period`, stockLimitWords(goal)];
  const terms = [goal.transient && "as pipelines fill and drain", goal.rush && "with rush supply", goal.from_scratch && "as if nothing were owned"];
  return [aims.filter(Boolean).join(", ") || "the targets in the model's tables", ...terms.filter(Boolean)].join("; ");
}

function describe(answer) {
  const { cost, discount_rate: rate } = answer;
  const worst = worstRow(answer);
  return [
    html("p", { class: "quiet" }, `The goal: ${goalWords(answer)}. ${answer.proof}`),
    tiles(
      [inCurrency("To buy"), amount(cost.total), counted(answer.units_bought, "unit")],
      rate > 0 && [inCurrency("Discounted"), amount(cost.discounted), `at ${percent(rate)} a year`],
      [inCurrency("In the first period"), amount(answer.periods[0].spend), answer.periods[0].period],
      answer.causes.length > 0 && ["Worst period", worst.period, gives(worst)],
    ),
    runningOut(answer.last_buys),
  ];
}

function causes(answer) {
  if (!answer.causes.length) return null;
  const worst = worstRow(answer);
  const [first] = answer.causes;
  const grounding = worst.availability == null ? "" : " that ground systems";
  const about = `It has ${gives(worst)}. ${first.part} causes ${percent(first.share)} of its backorders${grounding}. A part's usual removals are at its median rate over the periods.`;
  return card(`The worst period is ${worst.period}`, about, table("The parts that cause it", answer.causes, { stock: "Held" }));
}

const lastBuys = ({ last_buys: rows }) => rows.length > 0 && card("Last buys", "", table("Last buys", rows));

function allPeriods({ periods }) {
  return html("details", { class: "card", open: periods.length <= OPEN_PERIODS },
    html("summary", {}, "The figures of each period"), table("The figures of each period", periods));
}

watch(model, (read) => {
  if (!read) return;
  showDefaults(form, read);
  form.elements.discount_rate.placeholder = read.discount_rate || "0";
  byId("budgets-hint").textContent = `One for each of the ${counted(read.programme, "period")}, with commas between them, or pasted from a spreadsheet. Unspent money carries over.`;
});

runStudy("phase", {
  invitation: "Say what you want, then press Find the buys.",
  describe,
  aimOf: (goal) => (goal.budgets ? "budgets" : "target"),
  // Cells that are pasted from a spreadsheet come on separate lines, or with tabs between them.
  tidy: (goal) => ({ ...goal, budgets: (goal.budgets ?? "").replace(/\s*,?\s*[\n\t]\s*|,\s+/g, ",") }),
});

watch(() => state.answers.phase, (answer) => {
  const about = "The red dot marks the worst period. Choose a period to see its buys.";
  fill(byId("phase-details"), answer && [card("Period by period", about, periodCharts(answer, choosePeriod)), causes(answer), lastBuys(answer)]);
  fill(byId("phase-periods"), answer && allPeriods(answer));
  byId("phase-list").hidden = !state.tables.phase_buys;
  if (!state.tables.phase_buys) return;
  fill(periodMenu, options([["", "All periods"], ...answer.periods.map(({ period }) => [period, period])]));
  showBuys("");
});
periodMenu.addEventListener("change", () => showBuys(periodMenu.value));
search.addEventListener("input", () => showBuys(periodMenu.value));
