// The form of targets, budget and rates.

import { byId, fill, html, onSubmit, options } from "./dom.js";
import { asked, putValues, showAims, showDefaults, valueOf } from "./fields.js";
import { SERVICE_TARGETS, inForce, serviceWords } from "./goal_words.js";
import { act, model, state, watch } from "./server.js";

const form = byId("goal");
const fields = [...form.querySelectorAll("input:not([type=radio]), select")];

function showAim() {
  showAims(form);
  for (const label of form.querySelectorAll("[data-previous]")) {
    const suitsAim = label.dataset.aims?.includes(form.elements.aim.value) ?? true;
    label.hidden = !(suitsAim && (state.previous || form.elements.previous.value));
  }
  form.elements.budget.required = form.elements.aim.value === "budget";
}

function put(values) {
  putValues(fields, values);
  form.elements.aim.value = values.aim ?? (values.objective === "annual" ? "annual" : values.budget ? "budget" : "target");
  showAim();
}

function keepDraft() {
  const values = Object.fromEntries(fields.map((field) => [field.name, valueOf(field)]));
  sessionStorage.setItem("goal", JSON.stringify({ ...values, aim: form.elements.aim.value }));
}

/** The frontier's plans have no other target of service. The plan's limits and rates stay. */
export function solveForBudget(budget) {
  const { goal } = state.answers.plan;
  const lifted = Object.fromEntries(SERVICE_TARGETS.map((name) => [name, ""]));
  const limits = Object.fromEntries(["run_out_risk", "max_weight", "max_volume"].map((name) => [name, inForce(goal, name)]));
  put({ ...goal, ...lifted, ...limits, aim: "budget", budget: String(Math.ceil(budget)), default_targets: false });
  form.requestSubmit();
  const setAside = [serviceWords(goal), goal.objective === "annual" && "the least cost a year"].filter(Boolean).join(", ");
  fill(byId("set-aside"), setAside && html("p", { class: "message" }, `To plan for this budget, these were set aside: ${setAside}.`));
}

export function goalInForm() {
  const shown = fields.filter((field) => !field.closest("[data-aims][hidden], [data-fleet][hidden], [data-previous][hidden]"));
  const goal = Object.fromEntries(shown.map((field) => [field.name, asked(field)]));
  return { ...goal, objective: form.elements.aim.value === "annual" ? "annual" : "investment" };
}

/** Solves for the goal of the plan that stands, or else for the one in the form, with these fields changed. */
export function solveAgain(values) {
  put({ ...state.answers.plan?.goal, ...values, ...(!state.answers.plan && { aim: form.elements.aim.value }) });
  keepDraft();
  act("POST", "solve", goalInForm());
}

/** Today's levels can stand for a previous plan. They stay on offer while the files are read. */
function offerPrevious() {
  const menu = form.elements.previous;
  const hasLevels = model()?.has_levels ?? true;
  const choices = [["", state.previous ?? "No earlier plan"], hasLevels && ["current", "Today's levels"]];
  fill(menu, options(choices.filter(Boolean), menu.value));
  byId("replanning").hidden = !(state.previous || hasLevels);
  showAim();
}

form.addEventListener("input", () => {
  showAim();
  keepDraft();
});
onSubmit(form, () => {
  keepDraft();
  fill(byId("set-aside"));
  act("POST", "solve", goalInForm());
});

let lastPrevious;
watch(() => [state.previous, model()?.has_levels], ([previous]) => {
  const isNew = previous && lastPrevious !== undefined && previous !== lastPrevious;
  lastPrevious = previous;
  if (isNew) form.elements.previous.value = ""; // The file that has just come is the one that is meant.
  offerPrevious();
  if (isNew) keepDraft();
});
watch(() => "once", () => put(JSON.parse(sessionStorage.getItem("goal")) ?? state.goal ?? {}));
watch(model, (read) => read && showDefaults(form, read));
