// A kit: the spares for some days with no resupply and no repair.

import { byId, card, fill, html, options } from "./dom.js";
import { showFleet } from "./fields.js";
import { goalWords } from "./goal_words.js";
import { Grid } from "./grid.js";
import { model, state, watch } from "./server.js";
import { runStudy } from "./study.js";
import { table, tiles } from "./table.js";
import { amount, counted, inCurrency, number, percent } from "./words.js";

const form = byId("kit-goal");
const search = byId("kit-search");
const grid = new Grid(byId("kit-grid"), "The kit");
const showKit = () => grid.show("kit_stock", {}, search.value);

function describe(kit) {
  const where = model().network.length > 1 ? `, at ${kit.site}` : "";
  const when = kit.goal.period && `, in ${kit.goal.period}`;
  return [
    html("p", { class: "quiet" }, `The goal: ${goalWords(kit.goal)}${where}${when}. ${kit.proof} Parts are taken from systems that are down.`),
    tiles(
      [inCurrency("To buy"), amount(kit.cost), `${number(kit.units_bought)} of its ${counted(kit.units_held, "unit")}`],
      ["Confidence", percent(kit.confidence), "that the kit lasts"],
      kit.simulated_confidence != null && ["Simulated", percent(kit.simulated_confidence), kit.simulated_confidence_ci.map(percent).join(" to ")],
      kit.weight != null && ["Weight", number(kit.weight)],
      kit.volume != null && ["Volume", number(kit.volume)],
    ),
  ];
}

watch(model, (read) => {
  if (!read) return;
  showFleet(form, read);
  const sites = read.network.filter(({ systems }) => systems > 0 || !read.counts.systems);
  fill(form.elements.site, options(sites.map(({ site }) => [site, site]), form.elements.site.value));
  byId("kit-site").hidden = sites.length < 2;
  byId("kit-period").hidden = !read.programme;
});

runStudy("kit", {
  invitation: "A kit keeps one site going for some days with no resupply and no repair. Say what you want, then press Find the kit.",
  describe,
  aimOf: (goal) => (goal.confidence ? "confidence" : "limits"),
});

watch(() => state.answers.kit, (kit) => {
  fill(byId("kit-details"), kit?.groups.length > 1 && card("By type of system", "", table("By type of system", kit.groups)));
  byId("kit-list").hidden = !state.tables.kit_stock;
  if (state.tables.kit_stock) showKit();
});
search.addEventListener("input", showKit);
