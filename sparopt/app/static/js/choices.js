// All that the planner has answered or chosen about the files, each with a way to undo it.

import { button, byId, fill, html } from "./dom.js";
import { labelOf } from "./messages.js";
import { changeReading, setRule, undo } from "./rules.js";
import { act, state, watch } from "./server.js";
import { spelt } from "./words.js";

const RULES = {
  columns: (header, target) => (target === "ignore" ? `“${header}” is ignored` : `“${header}” is ${spelt(target).toLowerCase()}`),
  set: (column, value) => `Blank ${spelt(column.split(".").pop()).toLowerCase()} is ${value}`,
  where: (header, values) => `Only ${header} ${values}`,
};

function chip(words, takeBack) {
  const press = async () => {
    await takeBack();
    byId("rules").querySelector("button")?.focus({ preventScroll: true });
  };
  return button(`${words} ✕`, press, { "aria-label": `Undo: ${words}` });
}

function ruleChips(reading) {
  return Object.entries(RULES).flatMap(([kind, words]) =>
    Object.entries(reading[kind]).map(([name, value]) => chip(words(name, value), () => setRule(kind, name))));
}

function fieldChips(reading) {
  const filled = [...byId("reading").elements].filter((field) => reading[field.name]);
  return filled.map((field) => {
    const value = reading[field.name];
    const option = [...(field.options ?? [])].find((each) => each.value === value);
    return chip(`${labelOf(field)}: ${option?.text ?? value}`, () => changeReading({ [field.name]: "" }));
  });
}

watch(() => [state.choices, state.reading, state.name], ([choices, reading, name]) => {
  const chips = [
    ...choices.map(({ number, title }) => chip(title, () => undo(number))),
    ...ruleChips(reading),
    ...fieldChips(reading),
    reading.hub && chip(`Supplied from “${reading.hub}”`, () => changeReading({ hub: "" })),
    name && chip(`Named “${name}”`, () => act("POST", "name", { name: "" })),
  ].filter(Boolean);
  fill(byId("rules"), chips.length > 0 && html("b", {}, "Your answers"), chips);
});
