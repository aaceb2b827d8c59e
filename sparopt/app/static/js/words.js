// The planner's words for the library's names, and how each figure is written.

import { state } from "./server.js";

const LABELS = {
  quantity: "Hold",
  buy: "To buy",
  pipeline: "In the pipeline",
  backorders_saved: "Backorders saved",
  cumulative_cost: "Spent so far",
  target_availability: "Target",
  current_stock_value: "Today's levels: stock value",
  current_backorders: "Today's levels: backorders",
  current_fill_rate: "Today's levels: fill rate",
  count: "Systems",
  required: "To keep going",
  mean_demand: "Mean demand",
  confidence_alone: "Its own chance",
  run_out_chance: "Chance of running out",
  expected_left: "Expected to be left",
  demand_per_year: "Demand a year",
  availability_points: "Availability, points",
  cannibalised_points: "Cannibalising, points",
  bad_year_availability: "In a bad year",
  systems_up: "Systems really up",
  wait_hours: "Mean wait, hours",
  repair: "In repair",
  queue: "Queueing for repair",
  test: "On test",
  transit: "In transit",
  rushed: "Being rushed",
  rushed_per_year: "Rushed a year",
  rush_shipments: "Rushed shipments a year",
  rush_purchases: "Emergency purchases a year",
  rush_cost: "Cost of rush a year",
  waiting_for_parent: "Waiting for the supplying site",
  waiting_for_sub_parts: "Waiting for sub-parts",
};
const COLUMNS = {
  mtbf_hours: "MTBF",
  mttr_hours: "Time to swap (MTTR)",
  demand_per_year: "Demand",
  hours_per_year: "Operating hours",
  failures: "Failures or units used",
  rate_cv: "Uncertainty of the rate",
};
const MONEY = /cost|price|saving$|value$|^purchases$|spend$|^budget$|^unspent$/;
const PERCENT = /availability$|fill_rate|readiness|confidence|share|_chance$|_risk$|^load$|systems_up/;

const formats = new Map();
function digits(value, style) {
  const key = JSON.stringify(style);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en-US", { signDisplay: "negative", ...style }));
  return formats.get(key).format(value > -1e-9 && value < 1e-12 ? 0 : value); // Less is only rounding.
}
const fixed = (value, places) => digits(value, { minimumFractionDigits: places, maximumFractionDigits: places });

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const spelt = (name) => capital(name.replaceAll("_", " "));
/** A model's column, without the unit that has a menu of its own. */
export const columnName = (name) => COLUMNS[name] ?? spelt(name.replace(/_days$/, "_time"));
export const label = (name) => LABELS[name] ?? spelt(name.replace(/^fill_rate_within_/, "met_within_"));
export const amount = (value) => fixed(value, Math.abs(value) < 1000 && !Number.isInteger(value) ? 2 : 0);
const currency = () => state.answers.data?.model?.currency ?? "";
export const money = (value) => `${amount(value)} ${currency()}`.trim();
export const inCurrency = (words) => (currency() ? `${words}, ${currency()}` : words);
export const short = (value) => digits(value, { notation: "compact", maximumSignificantDigits: 3 });
export const percent = (value) => `${fixed(100 * value, value > 0.9999 && value < 1 ? 4 : 2)}%`;
export const counted = (many, noun) => `${number(many)} ${noun}${many === 1 ? "" : "s"}`;

export function number(value) {
  if (Number.isInteger(value) || Math.abs(value) >= 1000) return fixed(value, 0);
  return fixed(value, Math.abs(value) >= 10 ? 1 : Math.abs(value) >= 1 ? 2 : Math.abs(value) >= 0.1 ? 3 : 4);
}

/** A cell, by its column's name. */
export function written(name, value) {
  if (value == null) return "";
  if (typeof value === "boolean") return value ? "Yes" : "No";
  if (typeof value !== "number") return value;
  return MONEY.test(name) ? amount(value) : PERCENT.test(name) ? percent(value) : number(value);
}

/** A window, in days where it is a whole number of them. */
export const duration = (hours) => (hours > 0 && hours % 24 === 0 ? counted(hours / 24, "day") : counted(hours, "hour"));

/** Rounded up, since it is a guarantee. */
export const gap = (value) => `${Math.ceil(value * 1e5) / 1e3}%`;

export const gives = (plan) =>
  plan.availability == null ? `${number(plan.backorders)} backorders` : `${percent(plan.availability)} availability`;
