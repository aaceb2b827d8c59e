// The plan's long tables, and the search over them.

import { button, byId, fill } from "./dom.js";
import { Grid } from "./grid.js";
import { goTo } from "./pages.js";
import { openPart } from "./part.js";
import { state, watch } from "./server.js";

const TABLES = {
  parts: ["All parts", "Each part, over all sites.", {}],
  first: ["What to buy first", "By the backorders saved for the money. Any row is a place to stop.", { quantity: "Buy" }],
  stock: ["Stock at each site", "What the plan holds at each site, with what is already owned.", {}],
  choices: ["Where to repair", "Echelon 1 is the top site, and echelon 2 those that it supplies. A discarded unit is bought again.", {}],
  sourcing: ["Which to pool", "A pooled part comes through the sites' parents. The saving is what the other way would add to the cost of a year.", { via: "Supply" }],
  moves: ["Moves", "Owned units to send from site to site.", { quantity: "Units" }],
  surplus: ["Surplus", "Owned, but not in the best plan from scratch.", { quantity: "Units" }],
  levels: ["ERP levels", "Order at the reorder point, or under the minimum. At −1, order only once someone waits.", {}],
};
const grid = new Grid(byId("grid"), "Parts", "see why it is stocked", ({ part }) => openPart(part));
const search = byId("search");
let chosen = sessionStorage.getItem("table") ?? "parts";
let shown = "";

function draw() {
  if (!state.answers.plan) return;
  const offered = Object.keys(TABLES).filter((name) => name === "parts" || state.tables[name]);
  const name = offered.includes(chosen) ? chosen : "parts";
  const choice = (each) =>
    button(TABLES[each][0], () => choose(each), { id: `table-${each}`, "aria-pressed": String(each === name) });
  fill(byId("table-choices"), offered.map(choice));
  const [, about, labels] = TABLES[name];
  byId("table-about").textContent = about;
  const wanted = JSON.stringify([state.answers.plan.revision, name, search.value]);
  if (wanted !== shown) grid.show(name, labels, search.value);
  shown = wanted;
}

function choose(name) {
  chosen = name;
  sessionStorage.setItem("table", name);
  draw();
}

export function openTable(name, words = "") {
  search.value = words;
  goTo("parts");
  choose(name);
  byId(`table-${name}`)?.focus();
}

search.addEventListener("input", draw);
watch(() => [state.answers.plan?.revision, state.tables], draw);
