// Which step is in sight. It is kept in the address, so a reload returns to it.

import { byId, fill, html } from "./dom.js";
import { isRunning, model, state, watch } from "./server.js";

const NO_PROGRAMME = "Buying over time follows a programme: a table with the columns site, period and hours, and count if the fleet grows or shrinks. Drop one in.";
const pages = [...document.querySelectorAll("[data-page]")];
const current = () => pages.find((page) => `#${page.dataset.page}` === location.hash) ?? pages[0];

function busyWords() {
  if (state.has_saved_plan && (isRunning("data") || isRunning("saved-plan"))) return "Opening your saved work…";
  return isRunning("data") && "Reading your files…";
}

function lacking({ needs }) {
  if (needs && busyWords()) return [busyWords()];
  if (needs && !model()) return ["This needs your data first.", "#data", "Go to your data"];
  if (needs?.includes("programme") && !model().programme) return [NO_PROGRAMME, "#data", "Go to your data"];
  if (needs === "plan" && !state.answers.plan) return ["This needs a plan first.", "#plan", "Go to the plan"];
}

function show() {
  const page = current();
  const [why, href, words] = lacking(page.dataset) ?? [];
  for (const each of pages) each.hidden = each !== page || Boolean(why);
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${page.dataset.page}` ? "page" : null;
  }
  byId("not-yet").hidden = !why;
  if (why) fill(byId("not-yet"), html("p", {}, why), href && html("p", {}, html("a", { class: "button primary", href }, words)));
}

export function goTo(name) {
  if (current().dataset.page !== name) history.pushState(null, "", `#${name}`);
  show();
}

addEventListener("hashchange", () => {
  if (!state) return;
  show();
  scrollTo(0, 0);
  current().querySelector("h1").focus({ preventScroll: true });
});
watch(() => [Boolean(model()), model()?.programme, Boolean(state.answers.plan), busyWords()], show);
