// The account: what became of each file's rows, and the totals to compare with the planner's own system.

import { html } from "./dom.js";
import { TABLES } from "./sheets.js";
import { table, tiles, titled, wide } from "./table.js";
import { amount, capital, counted, inCurrency, number } from "./words.js";

function totals(account) {
  const figures = [
    [inCurrency("Value on hand"), account.on_hand_value, amount],
    [inCurrency("Value on order"), account.on_order_value || null, amount],
    ["Units in the history", account.demand_units, number],
    ["Demand a year, units", account.yearly_units, number],
    [inCurrency("Demand a year, value"), account.yearly_value, amount],
  ];
  return tiles(...figures.map(([name, value, write]) => value != null && [name, write(value)]));
}

function reasons(file) {
  const line = ({ reason, rows, units }) => {
    const sizes = [counted(rows, "row"), units != null && counted(units, "unit")];
    return html("li", {}, `${capital(reason)}: ${sizes.filter(Boolean).join(", ")}`);
  };
  return file.left_out.length ? html("ul", {}, file.left_out.map(line)) : "None";
}

function files(account) {
  const head = [["File", "text"], ["Read as", "text"], ["Rows"], ["Used"], ["Left out", "text"]];
  const row = (file) =>
    html("tr", {},
      html("th", { class: "text", scope: "row" }, file.file),
      html("td", { class: "text" }, TABLES[file.table]),
      html("td", {}, number(file.rows)),
      html("td", {}, number(file.used)),
      html("td", { class: "text reasons" }, reasons(file)));
  return wide("Rows of each file",
    html("table", {},
      html("thead", {}, html("tr", {}, head.map(([words, kind]) => html("th", { class: kind, scope: "col" }, words)))),
      html("tbody", {}, account.files.map(row))));
}

function movements(account) {
  const rows = account.files.flatMap(({ file, counted: kinds }) =>
    (kinds ?? []).map(({ direction, ...rest }) => ({ file, direction: capital(direction), ...rest })));
  return titled("The movements that count as demand", rows, { direction: "Counted as" });
}

function largest(account) {
  const labels = { yearly_units: "Units a year", yearly_value: inCurrency("Value a year") };
  const title = "The parts with the largest yearly value";
  return account.largest?.length > 0 && [html("h3", {}, title), table(title, account.largest, labels)];
}

export function accountCard(account) {
  if (!account) return [];
  return html("div", { id: "account", class: "card" },
    html("h2", {}, "What was read"),
    html("p", { class: "quiet" }, "Compare these totals with your own system before you plan."),
    totals(account),
    files(account),
    html("div", { class: "beside" }, [movements(account), largest(account)].map((part) => part && html("div", {}, part))));
}
