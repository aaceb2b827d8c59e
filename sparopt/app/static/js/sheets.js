// Each sheet's first rows, under menus that say how its columns are read.

import { button, byId, fill, html, onChoice, options } from "./dom.js";
import { errors } from "./messages.js";
import { choose } from "./rules.js";
import { act, state, watch } from "./server.js";
import { wide } from "./table.js";
import { columnName, counted } from "./words.js";

export const TABLES = {
  parts: "Parts list",
  history: "History of demand",
  stock: "Stock",
  supply: "Supply by site",
  sites: "Sites",
  fleet: "Fleet",
  structure: "What is fitted in what",
  demand: "Demand by site",
  rates: "Failure rates by site",
  repair: "Repair by site",
  programme: "Programme of hours",
  planned: "Planned work",
  failure_times: "Failure times",
  targets: "Targets",
  shops: "Repair shops",
  options: "Repair options",
  resources: "Repair resources",
  overrides: "Overrides",
  settings: "Settings",
};
const ROLES = { ...TABLES, previous: "Previous plan" };
const OPEN_AT_FIRST = 2;
const LONGEST_ROW_START = 60;
const JOINING = "+";
const opened = new Map();

function menus(sheet, column, id) {
  const name = column.header || `column ${column.letter}`;
  const map = (isUnit) => (target) => choose("mapping", { sheet: sheet.number, letter: column.letter, target, is_unit: isUnit });
  const meanings = new Map(sheet.choices.map((choice) => [choice.column, choice.meaning]));
  const units = sheet.choices.filter((choice) => choice.column === column.column && choice.unit);
  const helps = !meanings.has(column.column) && column.note !== "ignored";
  const targets = [
    helps && html("option", { value: "", disabled: true, selected: true }, column.column ? "Demand in one period" : "Automatic"),
    html("option", { value: "ignore", selected: !column.column && !helps }, "Ignored"),
    [...meanings].sort().map(([value, title]) => html("option", { value, title, selected: value === column.column }, columnName(value))),
  ];
  const unitChoices = [
    !column.unit && html("option", { value: "", disabled: true, selected: true }, "Which unit?"),
    units.map(({ rule, unit }) => html("option", { value: rule, selected: unit === column.unit }, unit)),
  ];
  return [
    html("select", { id, ...onChoice(map(false)), title: meanings.get(column.column), "aria-label": `Read ${name} as` }, targets),
    units.length > 1 && html("select", { id: `${id}-unit`, ...onChoice(map(true)), "aria-label": `Unit of ${name}` }, unitChoices),
    !["ignored", "as told", "one period"].includes(column.note) && html("small", {}, column.note),
  ];
}

function excerpt(sheet, id) {
  const looks = sheet.columns.map((column) => ({ class: (!sheet.table || column.note === "ignored") && "ignored" }));
  const head = sheet.columns.map((column, n) =>
    html("th", { ...looks[n], scope: "col" },
      html("span", { title: column.header }, column.header || `Column ${column.letter}`),
      sheet.choices.length > 0 && menus(sheet, column, `${id}-${column.letter}`)));
  const body = sheet.rows.map((cells, row) =>
    html("tr", {}, html("th", { scope: "row" }, sheet.row_numbers[row]), cells.map((cell, n) => html("td", looks[n], cell))));
  const box = wide(`First rows of ${sheet.file}`,
    html("table", {}, html("thead", {}, html("tr", {}, html("th", {}, "Row"), head)), html("tbody", {}, body)));
  box.id = `${id}-rows`;
  return [box, sheet.more_columns > 0 && html("p", { class: "quiet" }, `And ${counted(sheet.more_columns, "more column")}.`)];
}

/** A table that another sheet has can be taken over, or joined. Logs are always joined. */
function roleMenu(sheet, title, id) {
  const others = state.answers.data.sheets.filter((each) => each !== sheet && each.table);
  const joinable = new Set(others.map((each) => each.table).filter((table) => ![sheet.table, "history", "settings", "previous"].includes(table)));
  const joining = [...joinable].map((table) => [JOINING + table, `${TABLES[table]}, with the other`]);
  const pick = (value) => choose("role", { sheet: sheet.number, table: value.replace(JOINING, ""), joins: value.startsWith(JOINING) });
  return html("select", { id, ...onChoice(pick), "aria-label": `Use ${title} as` },
    options([["", "Not chosen"], ...Object.entries(ROLES)], sheet.table),
    joining.length > 0 && html("optgroup", { label: "Together with another sheet" }, options(joining)));
}

function headerMenu(sheet, title, id) {
  const rows = sheet.top_rows.map(([number, start]) => [String(number), `Row ${number}: ${start.slice(0, LONGEST_ROW_START)}`]);
  const pick = (value) => choose("header-row", { sheet: sheet.number, row: value ? Number(value) : null });
  return html("select", { id, class: "header-row", ...onChoice(pick), "aria-label": `Header of ${title}` },
    options([["", "Automatic"], ["0", "There is none"], ...rows], sheet.header_row));
}

function sheetCard(sheet, index) {
  const title = [sheet.file, sheet.sheet].filter(Boolean).join(" › ");
  const id = `sheet-${sheet.number}`; // Not its place in the list, which a new role changes.
  const role = html("label", {}, "Use it as", roleMenu(sheet, title, id));
  const header = sheet.top_rows.length > 0 && html("label", {}, "Header", headerMenu(sheet, title, `${id}-header`));
  const remove = sheet.upload != null && button(`Remove ${sheet.file}`, () => act("DELETE", `files/${sheet.upload}`), { class: "link" });
  const open = opened.get(id) ?? (index < OPEN_AT_FIRST || !sheet.table && sheet.rows.length > 0 || Boolean(sheet.problem));
  return html("details", { class: "card sheet", open, ontoggle: ({ target }) => opened.set(id, target.open) },
    html("summary", {}, html("b", {}, title), html("span", { class: "quiet" }, ` · ${ROLES[sheet.table] ?? "not used"}`)),
    html("div", { class: "bar" }, html("div", { class: "bar" }, role, header), remove),
    sheet.problem ? errors([{ text: sheet.problem }]) : excerpt(sheet, id));
}

// After every reading, so that a menu whose choice did not hold goes back to what is so.
watch(() => state.answers.data?.revision, () => {
  const scrolled = [...byId("sheets").querySelectorAll(".wide")].map((box) => [box.id, box.scrollLeft]);
  fill(byId("sheets"), (state.answers.data?.sheets ?? []).map(sheetCard));
  for (const [id, left] of scrolled) byId(id)?.scrollTo({ left });
});
