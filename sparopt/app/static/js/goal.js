// The form of targets, budget and rates.

import { byId, fill, html, onSubmit, options } from "./dom.js";
import { SERVICE_TARGETS, inForce, serviceWords } from "./goal_words.js";
import { act, model, state, watch } from "./server.js";
import { spelt, written } from "./words.js";

const form = byId("goal");
const fields = [...form.querySelectorAll("input:not([type=radio]), select")];
const NOT_TARGETS = /_cost$|^holding_rate$|^max_changes$|^rush$/;
const YES = /^(y|true|on|1)/i;
const valueOf = (field) => (field.type === "checkbox" ? field.checked : field.value.trim());

/** 95 in a field of percentages is 95%, and 0.95 is the same. A comma is a decimal mark there. */
function asked(field) {
  const value = valueOf(field);
  if (!("percent" in field.dataset)) return value;
  const figure = Number(value.replace(",", "."));
  return figure >= 1 ? `${figure}%` : value.replace(",", ".");
}

function showAim() {
  for (const group of form.querySelectorAll("[data-aims]")) {
    group.hidden = !group.dataset.aims.includes(form.elements.aim.value);
  }
  for (const label of form.querySelectorAll("[data-previous]")) {
    const suitsAim = label.dataset.aims?.includes(form.elements.aim.value) ?? true;
    label.hidden = !(suitsAim && (state.previous || form.elements.previous.value));
  }
  form.elements.budget.required = form.elements.aim.value === "budget";
}

function put(values) {
  for (const field of fields.filter(({ name }) => name in values)) {
    field[field.type === "checkbox" ? "checked" : "value"] = values[field.name];
  }
  form.elements.aim.value = values.aim ?? (values.objective === "annual" ? "annual" : values.budget ? "budget" : "target");
  if (fields.some((field) => field.closest("details") && field.value)) form.querySelector("details").open = true;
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
watch(model, (read) => {
  if (!read) return;
  for (const each of form.querySelectorAll("[data-fleet]")) each.hidden = !read.counts.systems;
  const isRushed = YES.test(read.defaults.rush ?? "");
  if (isRushed || form.elements.rush.disabled) form.elements.rush.checked = isRushed;
  form.elements.rush.disabled = isRushed;
  byId("own-rush").hidden = !isRushed;
  const own = Object.entries(read.defaults).filter(([name]) => !NOT_TARGETS.test(name));
  byId("own-targets").hidden = !own.length;
  byId("own-targets-list").textContent = own.map(([name, value]) => `${spelt(name)} ${written(name, Number(value) || value)}`).join(", ");
  for (const field of fields.filter(({ name }) => NOT_TARGETS.test(name))) field.placeholder = read.defaults[field.name] ?? "";
});
