// What the screens of the two studies share. A study needs no plan: it is buying over time, or a kit.

import { button, byId, fill, html, onSubmit } from "./dom.js";
import { commandsCard, download } from "./downloads.js";
import { asked, putValues, showAims, valueOf } from "./fields.js";
import { cancelled, errors, stepOf, warnings } from "./messages.js";
import { act, state, watch } from "./server.js";

const STANDS = "The last answer still stands:";
const STOPPED = "The search was stopped, and this is the best that it had found. Find it again to search in full.";
const WHERE = "Run it in a folder that holds the files you dropped in. Overrides that you set here come with Files and commands, under Download.";

function runForm(form, step, { aimOf, tidy }) {
  const fields = [...form.querySelectorAll("input:not([type=radio]), select, textarea")];
  const draftName = `${step}-goal`;
  const showAim = () => {
    showAims(form);
    // A hidden field that is required would keep the form from being sent.
    for (const field of fields.filter((each) => each.closest("[data-aims]"))) field.disabled = field.closest("[data-aims]").hidden;
  };
  form.addEventListener("input", () => {
    showAim();
    const values = Object.fromEntries(fields.map((field) => [field.name, valueOf(field)]));
    sessionStorage.setItem(draftName, JSON.stringify({ ...values, aim: form.elements.aim.value }));
  });
  onSubmit(form, () => {
    const shown = fields.filter((field) => !field.closest("label").hidden || field.type === "checkbox");
    act("POST", step, tidy(Object.fromEntries(shown.map((field) => [field.name, asked(field)]))));
  });
  // The menus have their options only once the model has been read.
  watch(() => Boolean(!state.stale && state.answers.data.model), () => {
    const values = JSON.parse(sessionStorage.getItem(draftName)) ?? state.studies[step]?.goal;
    if (values) {
      putValues(fields, values);
      form.elements.aim.value = values.aim ?? aimOf(values);
    }
    showAim();
  });
}

function offered(step, headline) {
  return html("p", { class: "message" }, `The search was stopped. Its best so far: ${headline} `,
    button("Use this one", () => act("POST", `${step}/so-far`)), ` ${STANDS}`);
}

function outdated(step) {
  const again = button("Find it with the overrides", () => act("POST", step, state.answers[step].goal), { class: "fix" });
  return html("p", { class: "message" }, "The overrides have changed, and this was found before that.", again);
}

function answerCard(step, answer, body) {
  const take = (kind) => button(`Download the ${kind}`, () => download(`downloads/${step}/${kind}`));
  return html("div", { class: "card" },
    html("h2", { class: "headline" }, answer.headline),
    answer.stopped && html("p", { class: "message" }, STOPPED),
    body,
    html("p", { class: "actions takeaway" }, take("workbook"), take("report")));
}

/**
 * Runs a study's form, and shows its problems, its answer and its command.
 * `describe` gives the body of the answer's card. `aimOf` gives the aim of a goal, and `tidy` may amend one before it is sent.
 */
export function runStudy(step, { invitation, describe, aimOf, tidy = (goal) => goal }) {
  const form = byId(`${step}-goal`);
  runForm(form, step, { aimOf, tidy });

  watch(() => [stepOf(step), state.studies[step]], ([{ answer, problems, running }, study = {}]) => {
    fill(byId(`${step}-problems`),
      errors(problems, form),
      problems && answer && html("p", { class: "quiet" }, STANDS),
      cancelled(step, answer && STANDS),
      study.offer && offered(step, study.offer),
      study.is_outdated && !running && outdated(step));
    if (problems) byId(`${step}-problems`).scrollIntoView({ block: "nearest" });
    byId(`${step}-answer`).ariaBusy = running;
    fill(byId(`${step}-commands`), study.commands && commandsCard("The command that repeats it", WHERE, study.commands));
  });

  watch(() => state.answers[step], (answer) => {
    const shown = answer && [answerCard(step, answer, describe(answer)), warnings(answer.warnings, form)];
    fill(byId(`${step}-answer`), shown ?? html("p", { class: "card empty" }, invitation));
  });
}
