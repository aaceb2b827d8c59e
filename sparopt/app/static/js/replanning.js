// The previous plan, the limits on changes, and the list of what has changed.

import { button, byId, fill, html, onFiles, onSubmit } from "./dom.js";
import { upload } from "./files.js";
import { FilteredGrid } from "./filtered_grid.js";
import { goalInForm, solveAgain } from "./goal.js";
import { goalWords } from "./goal_words.js";
import { CROWDED, Grid } from "./grid.js";
import { cancelled, errors } from "./messages.js";
import { overrideChange } from "./overrides.js";
import { costsAndGives, offer } from "./plan.js";
import { ask, complain, isRunning, state, watch } from "./server.js";
import { capital, counted, inCurrency, money } from "./words.js";

const form = byId("churn");
const grid = new Grid(byId("change-grid"), "Changes", "keep its old level or pin another", overrideChange);
grid.widths = CROWDED;
const changes = new FilteredGrid(grid, {
  name: "changes", column: "cause", buttons: byId("causes"), search: byId("change-search"),
  words: (cause) => capital(cause) || "Cause unknown",
});

/** The plan's own goal, or the one in the form while there is no plan. */
const goal = () => state.answers.plan?.goal ?? goalInForm();
const previousName = () => (goal().previous ? "today's levels" : state.previous);

function summary(plan) {
  const gone = plan.causes.find(([cause]) => cause === "part gone")?.[1];
  const headline = plan.changes ? `${counted(plan.changes, "change")} from ${previousName()}.` : `Nothing changes from ${previousName()}.`;
  return [
    html("h2", { class: "headline" }, headline),
    html("p", { class: "quiet" },
      `This plan ${costsAndGives(plan)}. The goal: ${goalWords(plan.goal)}.`,
      plan.change_cost > 0 && ` The changes are charged ${money(plan.change_cost)}, which that cost leaves out.`,
      gone && ` The list also has ${counted(gone, "level")} of parts or sites that are gone.`,
      plan.causes.some(([cause]) => !cause) && " Most causes are known only where the previous plan is a workbook that stores its inputs."),
  ];
}

function showPrevious() {
  const name = previousName();
  const limits = goal();
  const hasPlan = Boolean(state.answers.plan);
  const about = name
    ? "A cost for each change, or a limit, leaves small gains alone."
    : "Drop in the approved plan's workbook, to see what changes and why.";
  fill(byId("previous-plan"), html("h2", {}, name ? `The previous plan is ${name}` : "There is no previous plan yet"), html("p", { class: "quiet" }, about));
  byId("choose-previous").textContent = name ? "Choose another" : "Choose last month's plan";
  byId("approve").hidden = !hasPlan;
  byId("solve-again").textContent = hasPlan ? "Solve again" : "Find the plan";
  form.hidden = !name;
  // Under a budget the search minimises backorders, to which money cannot be added.
  form.elements.change_cost.closest("label").hidden = Boolean(limits.budget) && limits.objective !== "annual";
  for (const field of form.querySelectorAll("input")) field.value = limits[field.name] ?? "";
}

onSubmit(form, solveAgain);
byId("choose-previous").addEventListener("click", () => byId("previous-file").click());
onFiles(byId("previous-file"), (files) => upload(files, { previous: true }));
byId("approve").addEventListener("click", async () => {
  complain([]);
  await ask("approval").catch((error) => complain(error.problems));
  byId("solve-again").focus();
});

watch(() => [state.previous, state.answers.plan?.revision], showPrevious);
addEventListener("hashchange", () => state && !state.answers.plan && showPrevious());

watch(() => [state.problems.plan, state.cancelled.includes("plan"), state.offer], ([problems, , offered]) => {
  const stands = state.answers.plan && "The last plan still stands:";
  fill(byId("churn-problems"), errors(problems), problems && stands && html("p", { class: "quiet" }, stands), offered && offer(offered), cancelled("plan", stands));
  if (problems || offered) byId("churn-problems").scrollIntoView({ block: "nearest" });
});

let shownPlan = null;
watch(() => [state.answers.plan?.revision, state.overrides_revision], ([revision]) => {
  const { plan } = state.answers;
  byId("change-list").hidden = plan?.changes == null;
  if (plan?.changes == null) return;
  if (revision === shownPlan) return grid.refresh(); // Only an override has changed, so the planner keeps their place.
  shownPlan = revision;
  fill(byId("change-summary"), summary(plan));
  byId("change-rows").hidden = !plan.causes.length;
  changes.show(plan.causes, { old: "Old level", new: "New level", value: inCurrency("Value") });
});

watch(() => [state.awaits_solve, isRunning("plan"), Boolean(state.problems.plan)], ([awaits, isSolving, hasFailed]) => {
  byId("change-list").ariaBusy = isSolving;
  const solve = () => solveAgain(location.hash === "#changes" && !form.hidden ? Object.fromEntries(new FormData(form)) : {});
  for (const host of document.querySelectorAll("[data-awaits-solve]")) {
    const words = "The overrides have changed, and this plan was made before that.";
    const why = hasFailed && [" The last search ", html("a", { href: "#plan" }, "gave no plan"), "."];
    fill(host, awaits && !isSolving && html("p", { class: "message" }, words, why, button("Solve with the overrides", solve, { class: "fix" })));
  }
});
