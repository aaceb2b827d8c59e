// Dropping in files, and starting again.

import { byId, onFiles } from "./dom.js";
import { goTo } from "./pages.js";
import { changeReading } from "./rules.js";
import { isSavedWork, openWork } from "./saving.js";
import { act, complain, request, state } from "./server.js";

/** Adds files to the data. `as` may say that one is the previous plan. */
export async function upload(files, as = {}) {
  const problems = [];
  for (const file of files) {
    if (file.size > state.most_bytes) {
      problems.push({ text: `${file.name} is larger than ${state.most_bytes / 1e6} MB. Export fewer rows or columns.` });
      continue;
    }
    try {
      await file.slice(0, 1).arrayBuffer();
      await request("PUT", `files?${new URLSearchParams({ name: file.name, ...as })}`, file);
    } catch (error) {
      problems.push(...(error.problems ?? [{ text: `${file.name} cannot be opened. If it is a folder, drop the files in it.` }]));
    }
  }
  await act("POST", "resume");
  if (problems.length) complain(problems);
}

/** Saved work is opened first, so that the files which came with it are added to it. */
async function take(files) {
  const areSaved = await Promise.all(files.map(isSavedWork));
  const saved = files.filter((_, n) => areSaved[n]);
  const others = files.filter((_, n) => !areSaved[n]);
  if (saved.length > 1) return complain([{ text: "Only one file of saved work can be opened. Drop in the one that you want." }]);
  if (saved.length) return openWork(saved[0], () => others.length && upload(others));
  if (location.hash !== "#changes") goTo("data");
  await upload(others);
}

onFiles(byId("files"), take);
// Anywhere on the page, since a file that missed the box would replace the page.
addEventListener("dragover", (event) => {
  event.preventDefault();
  byId("drop").classList.add("over");
});
addEventListener("dragleave", () => byId("drop").classList.remove("over"));
addEventListener("drop", (event) => {
  byId("drop").classList.remove("over");
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  take([...event.dataTransfer.files]);
});
byId("read-again").addEventListener("click", () => changeReading({}));
byId("start-again").addEventListener("click", async () => {
  if (!confirm("Forget these files, the plan, the overrides and the what-ifs? Your own files are not touched.")) return;
  await act("DELETE", "files");
  sessionStorage.clear();
  location.reload();
});
