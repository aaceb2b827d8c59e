// The downloads, and the commands that repeat the work.

import { button, byId, fill, html } from "./dom.js";
import { ask, complain, state, watch } from "./server.js";

const KEEP_BLOB_MS = 60_000;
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

watch(() => [Boolean(state.answers.plan), state.answers.plan?.changes != null, state.tables.overrides > 0], ([hasPlan, hasPrevious, hasOverrides]) => {
  for (const each of buttons) {
    const kind = each.dataset.download;
    each.disabled = !hasPlan && !["clean_model", "overrides"].includes(kind);
    each.hidden = (kind === "erp_changes" && !hasPrevious) || (kind === "overrides" && !hasOverrides);
  }
});

watch(() => state.commands, (commands) => {
  if (!commands.length) return fill(byId("commands"), html("p", { class: "card empty" }, "The others need a plan first."));
  const copy = async ({ target }) => {
    await navigator.clipboard.writeText(commands.join("\n"));
    target.textContent = "Copied";
  };
  const where = "Run them in a folder that holds the files you dropped in. Overrides that you set here, and the models of the what-ifs, come with Files and commands.";
  fill(byId("commands"), html("div", { class: "card" },
    html("div", { class: "bar" }, html("h2", {}, "The commands that repeat it all"), button("Copy", copy)),
    html("p", { class: "quiet" }, where),
    commands.map((command) => html("pre", {}, command))));
});
