// A goal in words, so that an answer can say what it is the answer to.

import { model } from "./server.js";
import { percent } from "./words.js";

const share = (value) => (Number(value) <= 1 ? percent(Number(value)).replace(/\.?0+%/, "%") : value);
const figure = (value) => (Number.isFinite(Number(value)) ? Number(value).toLocaleString("en-US") : value);
const SERVICE = {
  availability: (value) => `${share(value)} availability`,
  site_availability: (value) => `${share(value)} availability at every site`,
  readiness: (value) => `${share(value)} of systems ready`,
  confidence: (value) => `a confidence of ${share(value)}`,
  fill_rate: (value) => `a fill rate of ${share(value)}`,
  within: (value) => `requests met within ${value}`,
  backorders: (value) => `at most ${figure(value)} backorders`,
  wait_hours: (value) => `a mean wait of at most ${figure(value)} hours`,
};
const STOCK_LIMITS = {
  run_out_risk: (value) => `a risk of running out of at most ${share(value)}`,
  max_weight: (value) => `a weight of at most ${figure(value)}`,
  max_volume: (value) => `a volume of at most ${figure(value)}`,
};
const LIMITS = { budget: (value) => `a budget of ${figure(value)}`, ...STOCK_LIMITS };
export const SERVICE_TARGETS = Object.keys(SERVICE);

/** The goal's own value, or else the model's, if that is kept. */
export const inForce = (goal, name) => goal[name] || (goal.default_targets && model()?.defaults[name]) || "";

const listed = (goal, kinds) =>
  Object.entries(kinds).filter(([name]) => inForce(goal, name)).map(([name, words]) => words(inForce(goal, name)));

export const stockLimitWords = (goal) => listed(goal, STOCK_LIMITS).join(", ");

export const serviceWords = (goal) => listed(goal, SERVICE).join(", ");

export function goalWords(goal) {
  const words = [
    goal.objective === "annual" && "the least cost a year",
    ...listed(goal, SERVICE),
    ...listed(goal, LIMITS),
  ].filter(Boolean);
  const terms = [
    goal.rush && "with rush supply",
    goal.choose_supply && "choosing which parts to pool",
    goal.reallocate && "owned stock may move",
    goal.from_scratch && "as if nothing were owned",
    goal.change_cost && `a change costs ${figure(goal.change_cost)}`,
    goal.max_changes && `at most ${figure(goal.max_changes)} ${goal.max_changes === "1" ? "change" : "changes"}`,
  ];
  return [words.join(", ") || "the targets in the model's tables", ...terms.filter(Boolean)].join("; ");
}
