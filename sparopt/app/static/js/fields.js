// What the forms of goals share: the plan's, that of buying over time, and the kit's.

import { spelt, written } from "./words.js";

const NOT_TARGETS = /_cost$|^holding_rate$|^max_changes$|^rush$/;
const YES = /^(y|true|on|1)/i;

export const valueOf = (field) => (field.type === "checkbox" ? field.checked : field.value.trim());

/** 95 in a field of percentages is 95%, and 0.95 is the same. A comma is a decimal mark there. */
export function asked(field) {
  const value = valueOf(field);
  if (!("percent" in field.dataset)) return value;
  const figure = Number(value.replace(",", "."));
  return figure >= 1 ? `${figure}%` : value.replace(",", ".");
}

/** A folded part of the form opens if one of its fields has a value. */
export function putValues(fields, values) {
  for (const field of fields.filter(({ name }) => name in values)) {
    field[field.type === "checkbox" ? "checked" : "value"] = values[field.name];
    if (field.value) field.closest("details")?.setAttribute("open", "");
  }
}

/** Shows only the fields that suit the chosen aim. */
export function showAims(form) {
  for (const group of form.querySelectorAll("[data-aims]")) {
    group.hidden = !group.dataset.aims.includes(form.elements.aim.value);
  }
}

export function showFleet(form, model) {
  for (const each of form.querySelectorAll("[data-fleet]")) each.hidden = !model.counts.systems;
}

/** Shows what the model's own settings ask for. A budget among them is left out where the form has none. */
export function showDefaults(form, model) {
  showFleet(form, model);
  const { rush } = form.elements;
  const isRushed = YES.test(model.defaults.rush ?? "");
  if (isRushed || rush.disabled) rush.checked = isRushed;
  rush.disabled = isRushed;
  rush.closest("label").querySelector("small").hidden = !isRushed;
  const own = Object.entries(model.defaults).filter(([name]) => !NOT_TARGETS.test(name) && name in form.elements);
  const label = form.querySelector("[data-own-targets]");
  label.hidden = !own.length;
  label.querySelector("small").textContent = own.map(([name, value]) => `${spelt(name)} ${written(name, Number(value) || value)}`).join(", ");
  for (const field of form.elements) {
    if (NOT_TARGETS.test(field.name)) field.placeholder = model.defaults[field.name] ?? "";
  }
}
