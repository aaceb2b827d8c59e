// Saving the work to one file, and opening such a file.

import { byId, onFiles } from "./dom.js";
import { download } from "./downloads.js";
import { goalInForm } from "./goal.js";
import { complain, get, request, state, watch } from "./server.js";

const INDEX = "sparopt-work.json"; // The start of a saved file has this name, whatever the file is called.
const START_BYTES = 64;

export async function isSavedWork(file) {
  const start = await file.slice(0, START_BYTES).text().catch(() => "");
  return /\.sparopt$/i.test(file.name) || (start.startsWith("PK") && start.includes(INDEX));
}

/** Returns whether it was opened. The server checks the file before it asks about the work in hand. */
async function send(file, replace = false) {
  try {
    await request("PUT", `work?${new URLSearchParams({ name: file.name, replace })}`, file);
    return true;
  } catch (error) {
    if (error.code === "unsaved-work") return confirm(error.message) && send(file, true);
    complain(error.problems);
    return false;
  }
}

export async function openWork(file, afterwards = () => {}) {
  complain([]);
  if (file.size > state.most_work_bytes) {
    const most = (state.most_work_bytes / 1e6).toLocaleString("en-US");
    return complain([{ text: `${file.name} is larger than ${most} MB, the most for saved work. Nothing has been changed.` }]);
  }
  if (!(await send(file))) return;
  await afterwards();
  const { has_saved_plan: isComing, answers } = await get("state");
  sessionStorage.clear(); // The forms start afresh, from the work that has been opened.
  history.replaceState(null, "", isComing || answers.plan ? "#plan" : "#data");
  location.reload();
}

byId("save-work").addEventListener("click", () => download("work", { goal: goalInForm() }));
byId("open-work").addEventListener("click", () => byId("work-file").click());
onFiles(byId("work-file"), ([file]) => openWork(file));

watch(() => [Boolean(state.own || state.uploads.length), state.unsaved], ([hasWork, isUnsaved]) => {
  byId("save-work").disabled = !hasWork;
  byId("saved-state").textContent = isUnsaved ? "Not saved" : "";
});
