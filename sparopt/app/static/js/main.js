// Each module watches its own part of the state. This starts them.

import "./pages.js";
import "./goal.js"; // Before any message, whose links depend on the fields that it shows.
import "./changes.js";
import "./checks.js";
import "./choices.js";
import "./comparison.js";
import "./data.js";
import "./downloads.js";
import "./files.js";
import "./frontier.js";
import "./kit.js";
import "./levers.js";
import "./network.js";
import "./overrides.js";
import "./parts.js";
import "./phase.js";
import "./plan.js";
import "./progress.js";
import "./replanning.js";
import "./saving.js";
import "./sheets.js";
import { byId, fill } from "./dom.js";
import { errors } from "./messages.js";
import { changes, complain, refresh } from "./server.js";

changes.addEventListener("trouble", ({ detail }) => fill(byId("alerts"), errors(detail)));
addEventListener("hashchange", () => complain([]));
// A double click is one press. Its second click could land on whatever has taken the first one's place.
let firstPressed = null;
const isStray = ({ detail, target }) => detail > 1 && target !== firstPressed;
addEventListener("mousedown", (event) => {
  if (event.detail < 2) firstPressed = event.target;
  if (isStray(event)) event.preventDefault(); // It would take the focus from a dialog that has just opened.
}, { capture: true });
addEventListener("click", (event) => {
  const isSecondPress = event.detail > 1 && event.target.closest("button");
  if (!(isSecondPress || isStray(event)) || event.target.closest(".grid")) return;
  event.preventDefault();
  event.stopPropagation();
}, { capture: true });
refresh();
