// What to fix in place of buying stock. Choosing a lever tries it as a what-if.

import { byId, fill, html, onSubmit } from "./dom.js";
import { FilteredGrid } from "./filtered_grid.js";
import { CROWDED, Grid } from "./grid.js";
import { cancelled, errors, furtherWarnings, stepOf, warnings } from "./messages.js";
import { act, state, watch } from "./server.js";
import { amount, inCurrency, money, number } from "./words.js";

const ESTIMATE_DIGITS = 2;
const form = byId("cut");
const grid = new Grid(byId("lever-grid"), "Levers", "try it as a what-if", pull);
grid.widths = CROWDED;
const list = new FilteredGrid(grid, { name: "levers", column: "lever", buttons: byId("lever-kinds"), search: byId("lever-search") });

async function pull({ rank }) {
  if (!(await act("POST", "levers/what-if", { revision: state.answers.levers?.revision ?? 0, rank }))) return;
  location.hash = "what-if";
}

function inUnits(value, objective) {
  if (objective === "backorders") return `${number(value)} backorders`;
  return objective === "annual" ? `${money(value)} a year` : money(value);
}

/** An estimate is written with few digits, so that it is not taken for the result of a solve. */
export const savingWords = ({ saving, basis }, objective) =>
  basis === "solved" ? inUnits(saving, objective) : `about ${inUnits(Number(saving.toPrecision(ESTIMATE_DIGITS)), objective)}`;

const leverWords = ({ lever, part, site }) => `${lever} ${part ? `of ${part}` : `to ${site}`}`;

function headline({ top: [best], percent, objective, baseline }) {
  if (!best) return `No cut of ${percent}% in one time or rate saves anything.`;
  const words = leverWords({ ...best, lever: best.lever.toLowerCase() });
  const action = best.lever === "Uncertain rate" ? `Knowing the true failure rate of ${best.part}` : `Cutting the ${words} by ${percent}%`;
  return `${action} saves most: ${savingWords(best, objective)}, of ${inUnits(baseline, objective)}.`;
}

function bars({ top, objective }) {
  const bar = (row) => html("li", {},
    html("button", { type: "button", id: `lever-${row.rank}`, onclick: () => pull(row) },
      html("span", {}, leverWords(row), row.name && html("small", {}, row.name)),
      html("span", { class: "track", "aria-hidden": "true" },
        html("i", { "data-lever": row.lever, style: { width: `${(100 * row.saving) / top[0].saving}%` } })),
      html("b", {}, savingWords(row, objective))));
  return html("ol", { class: "levers", "aria-label": "The largest savings" }, top.map(bar));
}

function chart(ranking) {
  const about = "Choose one to try it as a what-if. Each is priced alone, so the savings do not add up. An uncertain rate is taken as known, not cut.";
  return html("div", { class: "card" },
    html("h2", { class: "headline" }, headline(ranking)),
    ranking.top.length > 0 && [html("p", { class: "quiet" }, about), bars(ranking)],
    warnings(furtherWarnings(ranking)));
}

onSubmit(form, ({ percent }) => act("POST", "levers", { percent: Number(percent) }));

watch(() => stepOf("levers"), ({ answer, problems, running }) => {
  const stands = answer && "The earlier ranking still stands:";
  fill(byId("lever-problems"), errors(problems), problems && stands && html("p", { class: "quiet" }, stands), cancelled("levers", stands));
  for (const id of ["lever-chart", "lever-list"]) byId(id).ariaBusy = running;
});

watch(() => state.answers.levers, (ranking) => {
  fill(byId("lever-chart"), ranking && chart(ranking));
  byId("lever-list").hidden = !state.tables.levers;
  if (!ranking) return;
  form.elements.percent.value = ranking.percent;
  const headings = { cost: inCurrency("Saves"), annual: inCurrency("Saves a year"), backorders: "Fewer backorders" };
  grid.writers.saving = (saving) => (saving == null ? "" : (ranking.objective === "backorders" ? number : amount)(saving));
  list.show(ranking.kinds, { saving: headings[ranking.objective] });
});
