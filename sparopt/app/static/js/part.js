// Why one part is stocked as it is.

import { button, byId, fill, html } from "./dom.js";
import { errors } from "./messages.js";
import { proposeOverride } from "./overrides.js";
import { goTo } from "./pages.js";
import { ask } from "./server.js";
import { table } from "./table.js";
import { proposePin } from "./changes.js";
import { counted, label } from "./words.js";

const STAGES = ["repair", "queue", "test", "on_order", "transit", "rushed", "waiting_for_parent", "waiting_for_sub_parts"];
const dialog = byId("part");

function stacks(sites) {
  const stages = STAGES.filter((stage) => sites.some((site) => site[stage] > 0));
  const longest = Math.max(...sites.flatMap((site) => [site.quantity, site.pipeline]), 1e-9);
  const share = (units) => `${(98 * units) / longest}%`;
  const stack = (site) => html("div", { class: "stack" },
    stages.map((stage) => html("i", { class: stage, style: { width: share(site[stage]) } })),
    html("i", { class: "held", style: { left: share(site.quantity) } }));
  const key = [...stages.map((stage) => [stage, label(stage)]), ["held", "Held"]];
  return html("div", { "aria-hidden": "true" }, // The table under it has the same figures.
    html("div", { class: "stacks" }, sites.map((site) => [html("span", {}, site.site), stack(site)])),
    html("div", { class: "key" }, key.map(([name, words]) => html("span", {}, html("i", { class: name }), words))));
}

function section(title, about, ...children) {
  return [html("h3", {}, title), html("p", { class: "quiet" }, about), children];
}

const estimate = ({ units, periods }) =>
  `Its demand was estimated from ${counted(units, "unit")} used in ${counted(periods, "period")} of history.`;

function explanation({ part, headline, demand, pipeline, one_unit: margins, estimated_from: evidence }) {
  if (!pipeline.length) return html("p", {}, `${headline} It has no demand at any site.`);
  const used = (name) => !STAGES.includes(name) || pipeline.some((site) => site[name] > 0);
  const figures = pipeline.map((site) => Object.fromEntries(Object.entries(site).filter(([name]) => used(name))));
  const steps = margins.map((row) => ({ ...row, units: row.units > 0 ? "One more" : "One fewer" }));
  const pin = () => {
    dialog.close();
    proposePin(part, pipeline[0]);
  };
  const override = () => {
    dialog.close();
    goTo("changes");
    proposeOverride(part, pipeline[0]);
  };
  return [
    html("p", {}, headline),
    evidence && html("p", {}, estimate(evidence)),
    section("What the stock has to cover", "The pipeline is the mean number of units that are away. Stock beyond it covers bad luck.",
      stacks(pipeline), table("Pipeline", figures)),
    section("Why not one more, or one fewer", "What each would change, with all other stock as planned.",
      table("One unit more or fewer", steps, { units: "With" })),
    section("Where its demand comes from", "", table("Demand", demand)),
    html("p", { class: "actions" }, button("Try another quantity", pin), button("Override its level", override)),
  ];
}

export async function openPart(part) {
  const body = html("div", {}, html("p", { class: "quiet" }, "Working out why…"));
  byId("part-title").textContent = part;
  fill(byId("part-body"), body);
  dialog.showModal();
  try {
    fill(body, explanation(await (await ask("explain", { part })).json()));
  } catch (error) {
    if (!error.problems) throw error;
    fill(body, errors(error.problems));
  }
}
