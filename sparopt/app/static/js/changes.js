// The form for a what-if: one line for each change.

import { button, byId, fill, html, onSubmit, options } from "./dom.js";
import { goTo } from "./pages.js";
import { act, get, model, watch } from "./server.js";

const KINDS = {
  hours: { words: "Operating hours", unit: "hours a year", by: ["site"] },
  fleet: { words: "Fleet size", unit: "a total of systems", by: ["site"] },
  failures: { words: "Failure rate", by: ["part"] },
  demand: { words: "Demand a year", unit: "units a year", by: ["part"] },
  repair: { words: "Repair time", unit: "a number of days", by: ["part"] },
  lead: { words: "Lead time", unit: "a number of days", by: ["part"], byPlant: true },
  transit: { words: "Transit time", unit: "a number of days", by: ["site"] },
  price: { words: "Price", unit: "an amount", by: ["part"] },
  pin: { words: "Pinned quantity", unit: "a number of units", by: ["part", "site"], exact: true },
};
const SUGGESTED_PARTS = 20;
const list = byId("change-lines");
const fieldsOf = (line) => Object.fromEntries([...line.querySelectorAll("[name]")].map((field) => [field.name, field]));

/** Offers only what the chosen kind of change can take. */
function fit(line) {
  const { what, how, part, site } = fieldsOf(line);
  const kind = KINDS[what.value];
  const ways = [!kind.exact && ["percent", "By percent"], kind.unit && ["to", `To ${kind.unit}`]];
  fill(how, options(ways.filter(Boolean)));
  const buyers = model().network.filter((each) => !each.parent);
  const by = kind.byPlant && buyers.length > 1 ? [...kind.by, "site"] : kind.by;
  for (const field of [part, site]) {
    field.disabled = !by.includes(field.name);
    field.required = Boolean(kind.exact);
    if (field.disabled) field.value = "";
  }
  part.placeholder = kind.exact ? "" : "Every part";
}

export async function suggestParts({ target }) {
  const query = new URLSearchParams({ search: target.value, count: SUGGESTED_PARTS });
  const { rows, columns } = await get(`tables/catalogue?${query}`).catch(() => ({ rows: [] }));
  fill(byId("part-names"), options(rows.map((row) => [row[0], row[columns.indexOf("name")]])));
}

function addLine() {
  const { changes, network } = model();
  const kinds = Object.entries(KINDS).filter(([name]) => changes.includes(name));
  const remove = () => {
    line.remove();
    if (!list.children.length) addLine();
    byId("add-change").focus();
  };
  const line = html("div", { class: "fields change" },
    html("label", {}, "Change", html("select", { name: "what", onchange: () => fit(line) }, options(kinds.map(([name, kind]) => [name, kind.words])))),
    html("label", {}, "How", html("select", { name: "how" })),
    html("label", {}, "Amount", html("input", { name: "amount", type: "number", step: "any", required: true, placeholder: "20, or -20" })),
    html("label", {}, "Part", html("input", { name: "part", list: "part-names", autocomplete: "off", oninput: suggestParts })),
    html("label", {}, "Site", html("select", { name: "site" }, options([["", "Every site"], ...network.map(({ site }) => [site, site])]))),
    button("✕", remove, { "aria-label": "Remove this change" }));
  list.append(line);
  fit(line);
  return line;
}

function inWords({ what, how, amount, part, site }) {
  const size = how === "to" ? `to ${amount}` : `${amount < 0 ? "−" : "+"}${Math.abs(amount)}%`;
  if (what === "pin") return `${amount} of ${part} at ${site}`;
  return [KINDS[what].words, part && `of ${part}`, site && `at ${site}`, size].filter(Boolean).join(" ");
}

export function proposePin(part, { site, quantity }) {
  goTo("what-if");
  list.replaceChildren();
  const line = addLine();
  const fields = fieldsOf(line);
  fields.what.value = "pin";
  fit(line);
  [fields.part.value, fields.site.value, fields.amount.value] = [part, site, quantity];
  fields.amount.focus();
}

byId("add-change").addEventListener("click", () => fieldsOf(addLine()).what.focus());
onSubmit(byId("what-if-form"), ({ stock }) => {
  const changes = [...list.children].map(fieldsOf).map(({ what, how, amount, part, site }) =>
    ({ what: what.value, how: how.value, amount: amount.valueAsNumber, part: part.value.trim(), site: site.value }));
  act("POST", "what-ifs", { name: changes.map(inWords).join(", ").slice(0, 500), changes, fixed: stock === "fixed" });
});
watch(() => model()?.network, (network) => {
  list.replaceChildren();
  if (network) addLine();
});
