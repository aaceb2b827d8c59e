// The plan and its what-ifs, side by side.

import { button, byId, card, fill, html } from "./dom.js";
import { savingWords } from "./levers.js";
import { errors, furtherWarnings, stepOf, warnings } from "./messages.js";
import { act, state, watch } from "./server.js";
import { table, wide } from "./table.js";
import { duration, gap, money, number, percent } from "./words.js";

const points = (change) => `${(100 * change).toFixed(2)} points`;
const systems = (fleet) => fleet.reduce((sum, row) => sum + row.count, 0);
/** What the search minimises, where a change has a cost. A what-if that keeps the stock has no search. */
function withChanges(plan) {
  if (!state.answers.plan.goal.change_cost || plan.changes == null) return null;
  return (plan.objective === "annual" ? plan.annual.total : plan.cost) + plan.change_cost;
}

const LINES = [
  { name: "Systems", of: (plan) => (plan.fleet.length ? systems(plan.fleet) : null), write: number, neutral: true, exact: true },
  { name: "Cost", key: "cost", of: (plan) => plan.cost, write: money },
  { name: "Cost a year", key: "annual", of: (plan) => plan.annual?.total, write: money },
  { name: "Changes", of: (plan) => plan.changes, write: number, exact: true },
  { name: "Counting the cost of changes", key: "with_changes", of: withChanges, write: money },
  { name: "Availability", of: (plan) => plan.availability, write: percent, step: points, moreIsBetter: true },
  { name: "Fill rate", of: (plan) => plan.fill_rate, write: percent, step: points, moreIsBetter: true },
  { name: "Backorders", key: "backorders", of: (plan) => plan.backorders, write: number },
  { name: "Effective backorders", key: "effective_backorders", of: (plan) => plan.effective_backorders, write: number },
  { name: "Mean wait, hours", of: (plan) => plan.wait_hours, write: number },
  { name: "Cost of rush a year", of: (plan) => plan.rush?.cost, write: money },
  { name: "Units held", of: (plan) => plan.units_held, write: number, neutral: true },
  { name: "Proved within", of: (plan) => plan.gap, write: gap, alone: true },
];
const windowLine = ({ hours }) => ({
  name: `Met within ${duration(hours)}`,
  of: (plan) => plan.windows.find((each) => each.hours === hours)?.fill_rate,
  write: percent,
  step: points,
  moreIsBetter: true,
});
const linesOf = (plan) => LINES.flatMap((line) => (line.name === "Fill rate" ? [line, ...plan.windows.map(windowLine)] : [line]));
const ROUGH_DIGITS = 2; // Of a change in what was not minimised, which no gap bounds.

const signed = (line, change) => `${change < 0 ? "−" : "+"}${(line.step ?? line.write)(Math.abs(change))}`;

function changeBy(line, change, lead = "") {
  const verdict = !line.neutral && (change > 0 === Boolean(line.moreIsBetter) ? "better" : "worse");
  return /[1-9]/.test(signed(line, change)) && html("small", { class: verdict }, lead, signed(line, change));
}

/** The server has rounded it to what the two plans' gaps let be known. */
function asFarAsKnown(line, { value, low, high, is_clear: isClear, is_rough: isRough }) {
  const range = html("small", {}, `from ${signed(line, low)} to ${signed(line, high)}`);
  if (!isClear) return [html("small", {}, "too small to tell"), range];
  return [changeBy(line, value, "about "), isRough && range];
}

function change(line, plan, base) {
  const { difference } = plan;
  const exact = line.of(plan) - line.of(base);
  if (!difference || line.exact) return changeBy(line, exact);
  if (difference.of === line.key) return asFarAsKnown(line, difference);
  return changeBy(line, Number(exact.toPrecision(ROUGH_DIGITS)), "about ");
}

function cell(line, plan, base) {
  const value = plan && line.of(plan);
  if (value == null) return html("td", {}, plan ? "–" : "");
  return html("td", {}, line.write(value), !line.alone && change(line, plan, base));
}

function heading({ step, name, fixed, answer, problems, running, wasCancelled }) {
  const waiting = running ? "Working…" : problems ? "No answer; see below" : [wasCancelled && "Cancelled. ", button("Work it out", () => act("POST", "resume"), { class: "link" })];
  const remove = async () => {
    await act("DELETE", `what-ifs/${step}`);
    byId("add-change").focus();
  };
  return html("th", { scope: "col" }, name,
    html("small", {}, answer ? (fixed ? "Same stock" : "Optimised again") : waiting),
    html("small", {}, button("Remove", remove, { id: `remove-${step}`, class: "link", "aria-label": `Remove ${name}` })));
}

/** The rows of the fleet, if the what-if changes any. */
function newFleet(answer) {
  const before = state.answers.plan.fleet;
  const rows = (answer?.fleet ?? []).map(({ site, system, count }, n) => ({ site, system, before: before[n].count, count }));
  return rows.length > 1 && rows.some((row) => row.before !== row.count)
    && table("The fleet that results", rows, { before: "Systems in the plan", count: "In this what-if" });
}

/** What the ranking said, to set beside what the what-if's own search found. */
function leverSavings(whatIfs) {
  const cells = whatIfs.map(({ lever, answer }) => html("td", {}, lever && [
    savingWords(lever, lever.objective),
    answer?.difference?.is_clear === false && html("small", {}, "The gaps are too wide to confirm it"),
  ]));
  return whatIfs.some(({ lever }) => lever) && html("tr", {}, html("th", { class: "text", scope: "row" }, "The lever's saving"), html("td"), cells);
}

function notes({ name, answer, problems }) {
  const fresh = furtherWarnings(answer);
  const fleet = newFleet(answer);
  return (problems || fresh.length > 0 || fleet) && [html("h3", {}, name), errors(problems), warnings(fresh), fleet];
}

watch(
  () => [state.answers.plan, Object.entries(state.what_ifs).map(([step, each]) => ({ step, ...each, ...stepOf(step), lever: each.edits.length > 0 && state.lever_savings[each.name] })), state.answers.advice],
  ([base, whatIfs]) => {
    if (!base || !whatIfs.length) {
      return fill(byId("comparison"), html("p", { class: "card empty" }, "Each what-if that you try will stand here, beside the plan."));
    }
    const plans = [base, ...whatIfs.map((each) => each.answer)];
    const rows = linesOf(base).filter((line) => line.of(base) != null).map((line) =>
      html("tr", {}, html("th", { class: "text", scope: "row" }, line.name), plans.map((plan) => cell(line, plan, base))));
    const head = html("tr", {}, html("td"), html("th", { scope: "col" }, "The plan"), whatIfs.map(heading));
    const box = wide("What-ifs side by side", html("table", {}, html("thead", {}, head), html("tbody", {}, rows, leverSavings(whatIfs))));
    fill(byId("comparison"), card("Side by side", "", html("div", { class: "comparison" }, box), whatIfs.map(notes)));
    box.scrollLeft = box.scrollWidth; // The newest is the last.
  },
);
