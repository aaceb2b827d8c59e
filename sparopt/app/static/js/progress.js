// The progress bar, with what the solver is at.

import { byId } from "./dom.js";
import { act, changes } from "./server.js";

const STEPS = {
  data: "Reading your files",
  plan: "Finding the plan",
  "saved-plan": "Opening the saved plan",
  phase: "Finding the buys",
  kit: "Finding the kit",
  costs: "Pricing the overrides",
  levers: "Ranking the levers",
  rank: "Ranking the purchases",
  frontier: "Tracing the frontier",
  advice: "Looking for surplus and savings",
  simulation: "Simulating",
  backtest: "Back-testing",
  explain: "Opening the part",
  point: "Opening that plan",
  download: "Preparing the download",
};
// A search passes through these in order, though it may skip some or return to one.
const STAGES = {
  preparing: [0.1, "preparing"],
  pricing: [0.3, "weighing each part"],
  choosing: [0.4, "choosing order quantities"],
  finishing: [0.5, "rounding to whole units"],
  picking: [0.6, "picking among plans"],
  bounding: [0.75, "proving how good it is"],
  closing: [0.85, "tightening the proof"],
  branching: [0.92, "tightening the proof"],
};
const FIRST_RUN_SECONDS = 6;
const bar = byId("progress-bar");
let last = { step: "", seconds: 0, share: 0 };

function say(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text; // A screen reader repeats each change.
}

changes.addEventListener("jobs", ({ detail: [job] }) => {
  byId("progress").hidden = !job;
  if (!job) return;
  const { step, phase, best, stopping, seconds } = job;
  const isWhatIf = step.startsWith("what-if");
  const isOfLevers = step === "levers" && phase.includes("lever");
  const [reached, words] = (!isOfLevers && STAGES[phase.split(" ")[0]]) || [0.03, phase];
  const before = step === last.step && seconds >= last.seconds ? last.share : 0;
  last = { step, seconds, share: Math.max(before, reached) };
  const [, done, passes] = (isOfLevers && phase.match(/(\d+) of (\d+)/)) || [];
  if (step === "plan" || isWhatIf) bar.value = last.share;
  else if (passes) bar.value = done / passes;
  else bar.removeAttribute("value");
  const slowStart = seconds > FIRST_RUN_SECONDS && last.share <= 0.3 && ["data", "plan", "phase", "kit"].includes(step);
  const notes = [phase.includes(";") ? phase : words, step !== "levers" && best, seconds >= 1 && `${Math.floor(seconds)} s`];
  const doing = isWhatIf ? "Trying the what-if" : STEPS[step];
  say("progress-step", stopping ? "Stopping with the plan so far" : doing);
  say("cancel", stopping ? "Cancel at once" : "Cancel");
  say("progress-phase", [...notes, slowStart && "the first run on a computer is slower"].filter(Boolean).join(" · "));
});
byId("cancel").addEventListener("click", () => act("POST", "cancel"));
