// Errors, warnings and questions. What settles one is a button, or a link to the field for it.

import { button, byId, html } from "./dom.js";
import { goTo } from "./pages.js";
import { answerList } from "./questions.js";
import { changeReading, choose } from "./rules.js";
import { act, isRunning, state } from "./server.js";
import { capital, counted, spelt } from "./words.js";

const SHOWN_WARNINGS = 3;
const FORMS = { "--set": "fill", "--where": "filter" };
const PLAIN_OPENINGS = /^(the|there|no|a|an|with|rates|total|today's|more) /; // Never a name's first letter.

function dropOwnTargets(form) {
  form.elements.default_targets.checked = false;
  goTo(form.closest("[data-page]").dataset.page);
  form.requestSubmit();
}

function settle(flags, label, about, form) {
  if (flags[0] === "--no-default-targets") dropOwnTargets(form);
  else choose("answers", { flags, label: capital(label).slice(0, 500), about });
}

function reveal(field) {
  goTo(field.closest("[data-page]").dataset.page);
  field.closest("details")?.setAttribute("open", "");
  const aims = field.closest("[data-aims]");
  if (aims?.hidden) field.form.querySelector(`[value="${aims.dataset.aims.split(" ")[0]}"]`).click();
  field.focus();
}

/** The value in such advice is only an example, so it goes into its form, where it can be changed. */
function propose([flag, rule]) {
  const at = rule.indexOf("=");
  const [column, example] = [rule.slice(0, at), rule.slice(at + 1)];
  const { name, value } = byId(FORMS[flag]).elements;
  name.value = flag === "--set" && !column.includes(".") ? `parts.${column}` : column;
  value.value = example === "…" ? "" : example;
  reveal(value);
}

export const labelOf = (field) =>
  document.createTreeWalker(field.closest("label"), NodeFilter.SHOW_TEXT).nextNode().data.replace(/, .*/, "");

/** A link to a field. The word after it may be one of its menu's choices. */
function fieldLink({ field: name, value }, form) {
  const field = form.querySelector(`[name="${name}"]`) ?? document.querySelector(`#reading [name="${name}"], [data-flag="${name}"]`);
  const after = value && ` ${value}`;
  if (!field) return [spelt(name), after];
  const words = labelOf(field);
  const choice = field.form === byId("reading") && value && [...(field.options ?? [])].find((each) => each.value === value);
  if (choice) return button(`${words}: ${choice.text.toLowerCase()}`, () => changeReading({ [name]: value }), { class: "link" });
  const link = button(words, () => reveal(field), { class: "link" });
  if (field.type === "radio" && value === field.value) return link;
  return [field.closest("[data-fleet]")?.hidden ? words : link, after];
}

function drawn(piece, index, about, form) {
  if (typeof piece === "string") return index ? piece : piece.replace(PLAIN_OPENINGS, capital);
  if (piece.field) return fieldLink(piece, form);
  const press = () => (piece.flags[0] in FORMS ? propose(piece.flags) : settle(piece.flags, piece.label, about, form));
  return button(piece.label, press, { class: "link" });
}

function message({ text, pieces = [text], fix, label, about, answers }, kind, form) {
  return html("li", { class: `message ${kind}` },
    html("span", { class: "unseen" }, `${kind}: `),
    pieces.map((piece, index) => drawn(piece, index, about, form)),
    fix && button(label, () => settle(fix, label, about, form), { class: "fix" }),
    answers && answerList(answers));
}

/** `form` is the one whose fields the messages speak of. */
const list = (items, kind, form = byId("goal")) =>
  items?.length > 0 && html("ul", { class: "messages" }, items.map((each) => message(each, kind, form)));

export const questions = (asked) => list(asked, "question");

export const errors = (problems, form) => list(problems, "error", form);

/** The library puts first those that change the answer. */
export function warnings(notes = [], form = undefined) {
  const rest = notes.slice(SHOWN_WARNINGS);
  const folded = html("summary", {}, counted(rest.length, "more note"));
  return [
    list(notes.slice(0, SHOWN_WARNINGS), "warning", form),
    rest.length > 0 && html("details", { class: "notes" }, folded, list(rest, "warning", form)),
  ];
}

/** An answer's warnings, but for those that already stand under the plan. */
export function furtherWarnings(answer) {
  const shown = new Set(state.answers.advice?.warnings.map(({ text }) => text));
  return (answer?.warnings ?? []).filter(({ text }) => !shown.has(text));
}

/** What to watch of a step that follows by itself. */
export const stepOf = (step) =>
  ({ answer: state.answers[step], problems: state.problems[step], running: isRunning(step), wasCancelled: state.cancelled.includes(step) });

/** Stands in for such a step's answer. */
export function awaiting({ problems, running, wasCancelled }, what) {
  if (running) return html("p", { class: "quiet" }, `Working out ${what}…`);
  return [errors(problems), html("p", {}, wasCancelled && "This was cancelled. ", button(`Work out ${what}`, () => act("POST", "resume")))];
}

/** Says that the planner cancelled a step, and what is shown in its place. */
export const cancelled = (step, instead) =>
  state.cancelled.includes(step) && html("p", { class: "message" }, `This was cancelled before it had an answer. ${instead || ""}`);
