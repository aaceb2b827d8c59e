// A question about the files, with a button for each of its answers.

import { button, html } from "./dom.js";
import { choose } from "./rules.js";
import { capital } from "./words.js";

/** An answer that needs a number has a field for it. */
function withNumber({ label, blank, route, body }) {
  const field = html("input", { type: "number", min: 0, step: "any", required: true });
  const onsubmit = (event) => {
    event.preventDefault();
    choose(route, { ...body, number: field.value });
  };
  return html("form", { onsubmit }, html("label", {}, capital(blank), field), html("button", {}, label));
}

function answer(each) {
  const control = each.blank ? withNumber(each) : button(each.label, () => choose(each.route, each.body));
  return html("li", {}, control, each.evidence && html("small", {}, capital(each.evidence)));
}

export const answerList = (answers) => html("ul", { class: "answers" }, answers.map(answer));
