// The downloads, and the commands that repeat the work.

import { button, byId, fill, html } from "./dom.js";
import { ask, complain, state, watch } from "./server.js";

const KEEP_BLOB_MS = 60_000;
const SHOWN_ONLY_IF_AVAILABLE = ["erp_changes", "overrides", "phase", "kit"];
const buttons = [...document.querySelectorAll("[data-download]")];

export async function download(route, body) {
  complain([]);
  try {
    const response = await ask(route, body);
    const name = response.headers.get("content-disposition").match(/filename="(.*)"/)[1];
    // Saved from a blob, so that the token is not recorded as the file's source.
    const href = URL.createObjectURL(await response.blob());
    html("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEEP_BLOB_MS);
  } catch (error) {
    complain(error.problems ?? [{ text: "The download was cut short. Try again." }]);
  }
}

for (const each of buttons) each.addEventListener("click", () => download(`downloads/${each.dataset.download}`));

/** A card of commands, with a button that copies them. */
export function commandsCard(title, about, commands) {
  const copy = async ({ target }) => {
    await navigator.clipboard.writeText(commands.join("\n"));
    target.textContent = "Copied";
  };
  return html("div", { class: "card" },
    html("div", { class: "bar" }, html("h2", {}, title), button("Copy", copy)),
    html("p", { class: "quiet" }, about),
    commands.map((command) => html("pre", {}, command)));
}

/** Whether each download can be had. Any that is not listed needs a plan. */
const available = () => ({
  plan: Boolean(state.answers.plan),
  clean_model: true,
  overrides: state.tables.overrides > 0,
  erp_changes: state.answers.plan?.changes != null,
  bundle: state.commands.length > 0,
  phase: Boolean(state.answers.phase),
  kit: Boolean(state.answers.kit),
});

watch(available, (can) => {
  for (const each of buttons) {
    const [kind] = each.dataset.download.split("/");
    each.disabled = !(can[kind] ?? can.plan);
    each.hidden = each.disabled && SHOWN_ONLY_IF_AVAILABLE.includes(kind);
  }
});

watch(() => state.commands, (commands) => {
  if (!commands.length) return fill(byId("commands"), html("p", { class: "card empty" }, "The others need a plan first."));
  const where = "Run them in a folder that holds the files you dropped in. Overrides that you set here, and the models of the what-ifs, come with Files and commands.";
  fill(byId("commands"), commandsCard("The commands that repeat it all", where, commands));
});
