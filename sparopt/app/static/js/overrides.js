// The list of overrides, and the dialog that sets or removes one.

import { suggestParts } from "./changes.js";
import { byId, fill, onSubmit, options } from "./dom.js";
import { CROWDED, Grid } from "./grid.js";
import { errors } from "./messages.js";
import { complain, get, model, refresh, request, state, watch } from "./server.js";
import { amount, inCurrency, money, number } from "./words.js";

const LIMITS = ["min", "max", "order_quantity"];
const dialog = byId("override");
const form = byId("override-form");
const fields = form.elements;
const search = byId("override-search");
const grid = new Grid(byId("override-grid"), "Overrides", "change or remove it", editOverride);
grid.widths = CROWDED;
let subject = {}; // The part and site, the change that it is about, and the override that it has.

const where = ({ part, site }) => (site ? `${part} at ${site}` : `${part} at each site`);
const whole = (field) => (field.value === "" ? null : field.valueAsNumber);
const isOfBackorders = () => state.answers.plan?.objective === "backorders";

function showHow() {
  for (const label of form.querySelectorAll("[data-how]")) {
    label.hidden = !label.dataset.how.includes(fields.how.value);
    label.control.disabled = label.hidden;
  }
}

/** The old level is kept with its order quantity, or the row would still be a change. */
function keeping({ old, old_order_quantity: lot = 1, new_order_quantity: newLot = 1 }) {
  return { min: old, max: old, order_quantity: lot > 1 || newLot > 1 ? lot : null };
}

function howOf({ change, row }) {
  if (!row) return change ? "keep" : "pin";
  if (change && LIMITS.every((name) => row[name] === keeping(change)[name])) return "keep";
  return row.min != null && row.min === row.max ? "pin" : "limit";
}

function open(chosen, about, level) {
  subject = chosen;
  const { part, site, change, row } = chosen;
  const sites = model().network.map((each) => [each.site, each.site]);
  const isFixed = Boolean(change || row);
  byId("override-title").textContent = isFixed ? where(chosen) : "A new override";
  byId("override-about").textContent = about;
  byId("override-subject").hidden = isFixed;
  fields.part.disabled = isFixed;
  fields.part.value = part;
  fill(fields.site, options(sites.length > 1 ? [...sites, ["", "Each site"]] : sites, site));
  byId("keep-words").parentElement.hidden = !change;
  if (change) {
    const lot = keeping(change).order_quantity;
    byId("keep-words").textContent = `Keep the old level of ${number(change.old)}${lot ? `, ordered ${number(lot)} at a time` : ""}`;
  }
  fields.how.value = howOf(chosen);
  fields.level.value = row?.min ?? level ?? "";
  for (const name of [...LIMITS, "until"]) fields[name].value = row?.[name] ?? "";
  fields.reason.value = row?.reason ?? fields.reason.value; // Several levels are often kept for one reason.
  byId("remove-override").hidden = !row;
  fill(byId("override-problems"));
  showHow();
  dialog.showModal();
  const first = isFixed || part ? (fields.how.value === "pin" ? fields.level : fields.reason) : fields.part;
  first.focus();
  first.select();
}

export async function overrideChange(change) {
  const { part, site, old, value, cause } = change;
  if (cause === "part gone") return complain([{ text: `${where(change)} is no longer in the data, so it has no level to keep.` }]);
  complain([]);
  const rows = await get(`overrides?${new URLSearchParams({ part, site })}`).catch(() => []);
  if (dialog.open) return; // It was a double click.
  const about = [
    old === change.new ? "Only its order quantity changes." : `The plan takes it from ${number(old)} to ${number(change.new)}, which is worth ${money(value)}.`,
    cause && `The cause: ${cause}.`,
  ];
  open({ part, site, change, row: rows.find((row) => row.min != null || row.max != null) ?? rows[0] }, about.filter(Boolean).join(" "), change.new);
}

function editOverride({ part, site, min, max, order_quantity: lot, reason, until, cost }) {
  const saving = isOfBackorders() ? `${number(cost ?? 0)} backorders` : money(cost ?? 0);
  const row = { part, site, min, max, order_quantity: lot, reason, until };
  open({ part, site, row }, cost == null ? "" : `Lifting it alone would save about ${saving}.`);
}

export function proposeOverride(part = "", { site, quantity } = {}) {
  open({ part, site }, "It wins over the other tables, and over the stock on hand.", quantity);
}

async function send(route, body) {
  try {
    await request("POST", route, body);
  } catch (error) {
    return fill(byId("override-problems"), errors(error.problems));
  }
  dialog.close();
  await refresh();
  if (!document.activeElement.checkVisibility() || document.activeElement === document.body) byId("add-override").focus();
}

function limitsInForm() {
  if (fields.how.value === "keep") return keeping(subject.change);
  if (fields.how.value === "limit") return Object.fromEntries(LIMITS.map((name) => [name, whole(fields[name])]));
  return { min: whole(fields.level), max: whole(fields.level), order_quantity: whole(fields.order_quantity) };
}

onSubmit(form, ({ reason, until }) => {
  const { part, site } = fields.part.disabled ? subject : { part: fields.part.value.trim(), site: fields.site.value };
  send("overrides", { row: { part, site, ...limitsInForm(), reason: reason.trim(), until }, replaces: subject.row });
});
form.addEventListener("change", showHow);
fields.part.addEventListener("input", suggestParts);
byId("remove-override").addEventListener("click", () => send("overrides/removal", subject.row));
byId("add-override").addEventListener("click", () => proposeOverride());

function labels() {
  const cost = isOfBackorders() ? "Costs, in backorders" : inCurrency(state.answers.plan?.objective === "annual" ? "Costs a year" : "Costs");
  return { min: "At least", max: "At most", cost };
}

grid.writers.cost = (cost) => cost == null ? "" : (isOfBackorders() ? number : amount)(cost);
search.addEventListener("input", () => grid.show("overrides", labels(), search.value));
watch(() => [state.overrides_revision, state.problems.costs], ([, problems]) => {
  const hasRows = state.tables.overrides > 0;
  byId("override-rows").hidden = !hasRows;
  fill(byId("overrides-about"), hasRows
    ? "Each costs about what lifting it alone would save."
    : "None yet. An override fixes a level, whatever the search would choose. Choose a change, add one, or drop in a file of them.");
  fill(byId("cost-problems"), errors(problems));
  if (!hasRows) return;
  grid.labels = labels();
  if (grid.name) grid.refresh();
  else grid.show("overrides", labels(), search.value);
});
