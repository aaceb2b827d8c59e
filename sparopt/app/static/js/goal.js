// The form of targets, budget and rates.

import { byId, fill, html, onSubmit } from "./dom.js";
import { SERVICE_TARGETS, inForce, serviceWords } from "./goal_words.js";
import { act, model, state, watch } from "./server.js";
import { spelt, written } from "./words.js";

const form = byId("goal");
const fields = [...form.querySelectorAll("input:not([type=radio])")];
const NOT_TARGETS = /_cost$|^holding_rate$/;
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
  const limits = { max_weight: inForce(goal, "max_weight"), max_volume: inForce(goal, "max_volume") };
  put({ ...goal, ...lifted, ...limits, aim: "budget", budget: String(Math.ceil(budget)), default_targets: false });
  form.requestSubmit();
  const setAside = [serviceWords(goal), goal.objective === "annual" && "the least cost a year"].filter(Boolean).join(", ");
  fill(byId("set-aside"), setAside && html("p", { class: "message" }, `To plan for this budget, these were set aside: ${setAside}.`));
}

form.addEventListener("input", () => {
  showAim();
  keepDraft();
});
onSubmit(form, ({ aim }) => {
  const shown = fields.filter((field) => !field.closest("[data-aims][hidden], [data-fleet][hidden]"));
  const goal = Object.fromEntries(shown.map((field) => [field.name, asked(field)]));
  keepDraft();
  fill(byId("set-aside"));
  act("POST", "solve", { ...goal, objective: aim === "annual" ? "annual" : "investment" });
});

watch(() => "once", () => put(JSON.parse(sessionStorage.getItem("goal")) ?? state.answers.plan?.goal ?? {}));
watch(model, (read) => {
  if (!read) return;
  for (const each of form.querySelectorAll("[data-fleet]")) each.hidden = !read.counts.systems;
  const own = Object.entries(read.defaults).filter(([name]) => !NOT_TARGETS.test(name));
  byId("own-targets").hidden = !own.length;
  byId("own-targets-list").textContent = own.map(([name, value]) => `${spelt(name)} ${written(name, Number(value) || value)}`).join(", ");
  for (const field of fields.filter(({ name }) => NOT_TARGETS.test(name))) field.placeholder = read.defaults[field.name] ?? "";
});
