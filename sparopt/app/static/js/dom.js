// Builds elements. A string always becomes a text node, so nobody's data is read as markup.

const KEYS_REST_MS = 700;

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(node.style, value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Replaces what a node holds. The keyboard's focus returns to the element with the same id. */
export function fill(node, ...children) {
  const focused = node.contains(document.activeElement) && document.activeElement.id;
  node.replaceChildren(...present(children));
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

export const options = (pairs, chosen) =>
  pairs.map(([value, label]) => html("option", { value, selected: value === chosen }, label));

export const button = (label, onclick, attributes = {}) =>
  html("button", { type: "button", onclick, ...attributes }, label);

export const card = (title, about, ...children) =>
  html("div", { class: "card" }, html("h2", {}, title), about && html("p", { class: "quiet" }, about), children);

/** A menu's handlers. Keys pass through every option on the way, so their choice counts once they rest. */
export function onChoice(choose) {
  let [byKeys, pause] = [false, 0];
  return {
    onkeydown: () => (byKeys = true),
    onpointerdown: () => (byKeys = false),
    onchange: ({ target }) => {
      clearTimeout(pause);
      if (byKeys) pause = setTimeout(() => choose(target.value), KEYS_REST_MS);
      else choose(target.value);
    },
  };
}

export function onFiles(input, take) {
  input.addEventListener("change", () => {
    if (input.files.length) take([...input.files]);
    input.value = ""; // So that a newer copy of the same file can be chosen.
  });
}

export function onSubmit(form, act) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    act(Object.fromEntries(new FormData(form)));
  });
}
