// A table of any length. Only the rows in sight are drawn, and the server searches and sorts.

import { button, fill, html } from "./dom.js";
import { errors } from "./messages.js";
import { get } from "./server.js";
import { counted, label, written } from "./words.js";

const ROW_PX = 34;
const HEAD_PX = 48;
const ROWS_IN_SIGHT = 14;
const PAGE_ROWS = 250;
const TALLEST_PX = 8e6; // Browsers cut off an element that is much taller.
const PHONE = matchMedia("(max-width: 640px)").matches;
const TEXT_REM = {
  part: PHONE ? 6 : 8, name: PHONE ? 7 : 13, site: 7, from: 8, to: 8,
  cause: 7.5, override: 8, reason: 11, until: 6.5, status: 7.5, lever: 8, basis: 6.5, period: 6.5, order_by: 6.5,
};
// For a table of many columns. On a phone its figures come into sight only if the names are left out.
export const CROWDED = PHONE ? { name: 0, site: 4.5 } : { name: 9.5, site: 6 };
const FIGURE_REM = { rank: 3.5, old: 4, new: 4, min: 4.2, max: 4.2, old_order_quantity: 5.6, new_order_quantity: 5.6 };

export class Grid {
  writers = {}; // By column, for a cell that is not written as its name suggests.
  widths = {}; // By column, in place of the usual. A column of no width is not shown.
  #query = {};
  #pages = new Map(); // The rows, by page number.
  #columns = [];
  #total = 0;
  #active = 0;
  #fetching = false;

  /** `open` is called with a row's cells, by column. `purpose` says what opening a row is for. Without them, no row opens. */
  constructor(host, title, purpose, open) {
    Object.assign(this, { id: host.id, purpose, open });
    this.head = html("tr", { "aria-rowindex": 1 });
    this.body = html("tbody");
    this.table = html("table", { role: "presentation" }, html("thead", {}, this.head), this.body);
    this.head.role = "row";
    this.space = html("div", {}, this.table);
    this.scroller = html("div", {
      class: open ? "grid" : "grid still", role: "grid", tabindex: 0, "aria-label": `${title}. Arrow keys move${open ? ", and Enter opens a row" : ""}`,
      onscroll: () => this.#draw(), onkeydown: (event) => this.#onKey(event),
    }, this.space);
    this.footer = html("div", { class: "quiet", role: "status" });
    fill(host, this.scroller, this.footer);
  }

  /** `only` may name a column and a value, as `cause=demand`. */
  async show(name, labels, search, only = "") {
    const sorting = name === this.name ? this.#query : {};
    Object.assign(this, { name, labels });
    await this.#load({ ...sorting, search, only });
  }

  /** Fetches the rows again, and keeps the place in them. */
  async refresh() {
    await this.#load({ ...this.#query }, this.#active, this.scroller.scrollTop);
  }

  #fetch(query, page) {
    return get(`tables/${this.name}?${new URLSearchParams({ ...query, start: page * PAGE_ROWS, count: PAGE_ROWS })}`);
  }

  async #load(query, active = 0, scrolled = 0) {
    this.#query = query;
    const first = await this.#fetch(query, 0).catch((error) => fill(this.footer, errors(error.problems)));
    if (!first || query !== this.#query) return;
    [this.#pages, this.#columns, this.#total, this.#active] = [new Map([[0, first.rows]]), first.columns, first.total, active];
    const inSight = Math.min(this.#total, ROWS_IN_SIGHT);
    const height = HEAD_PX + inSight * ROW_PX + 2;
    this.space.style.height = `${height + Math.min((this.#total - inSight) * ROW_PX, TALLEST_PX)}px`;
    this.table.style.minWidth = `${this.#columns.reduce((sum, name) => sum + this.#widthOf(name), 0)}rem`;
    this.scroller.style.maxHeight = `${height + 16}px`; // With room for a scroll bar.
    this.scroller.ariaRowCount = this.#total + 1;
    this.scroller.scrollTop = scrolled;
    fill(this.head, this.#columns.map((name) => this.#widthOf(name) > 0 && this.#heading(name)));
    const choice = this.open ? ` Choose one to ${this.purpose}.` : "";
    fill(this.footer, this.#total ? `${counted(this.#total, "row")}.${choice}` : "Nothing matches.");
    this.#draw();
  }

  #widthOf(name) {
    return this.widths[name] ?? TEXT_REM[name] ?? FIGURE_REM[name] ?? 6.5;
  }

  #heading(name) {
    const { sort, descending } = this.#query;
    const isText = name in TEXT_REM;
    const resort = () => this.#load({ ...this.#query, sort: name, descending: name === sort ? !descending : !isText });
    return html("th", {
      role: "columnheader", class: isText && "text", style: { width: `${this.#widthOf(name)}rem` },
      "aria-sort": name === sort && (descending ? "descending" : "ascending"),
    }, button(this.labels[name] ?? label(name), resort, { id: `${this.id}-sort-${name}` }));
  }

  get #hidden() {
    return Math.max(this.#total - ROWS_IN_SIGHT, 0);
  }

  get #range() {
    return Math.max(this.scroller.scrollHeight - this.scroller.clientHeight, 1);
  }

  get #first() {
    return Math.min(Math.max(Math.round((this.scroller.scrollTop / this.#range) * this.#hidden), 0), this.#hidden);
  }

  #rowAt(index) {
    return this.#pages.get(Math.floor(index / PAGE_ROWS))?.[index % PAGE_ROWS];
  }

  #openRow(index) {
    this.#active = index;
    const cells = this.#rowAt(index);
    if (cells) this.open?.(Object.fromEntries(this.#columns.map((name, n) => [name, cells[n]])));
  }

  #row(index) {
    const cells = this.#rowAt(index) ?? [];
    const cell = (name, n) => this.#widthOf(name) > 0 &&
      html("td", { role: "gridcell", class: name in TEXT_REM && `text ${name}`, title: name in TEXT_REM && cells[n] }, this.writers[name]?.(cells[n]) ?? written(name, cells[n]));
    return html("tr", {
      id: `${this.id}-row-${index}`, role: "row", "aria-rowindex": index + 2, "aria-selected": String(index === this.#active),
      onclick: () => this.#openRow(index),
    }, this.#columns.map(cell));
  }

  #draw() {
    const [first, count] = [this.#first, Math.min(this.#total, ROWS_IN_SIGHT)];
    this.#active = Math.max(first, Math.min(this.#active, first + count - 1));
    this.body.replaceChildren(...Array.from({ length: count }, (_, n) => this.#row(first + n)));
    this.scroller.setAttribute("aria-activedescendant", count ? `${this.id}-row-${this.#active}` : "");
    this.#fetchNear(first, count);
  }

  /** One page at a time, so that dragging the scroll bar leaves no queue behind. */
  async #fetchNear(first, count) {
    const near = [first, first + count - 1, first + PAGE_ROWS / 2, first - PAGE_ROWS / 2];
    const missing = near.find((index) => index >= 0 && index < this.#total && !this.#rowAt(index));
    if (this.#fetching || missing === undefined) return;
    const [pages, page] = [this.#pages, Math.floor(missing / PAGE_ROWS)];
    this.#fetching = true;
    const found = await this.#fetch(this.#query, page).catch(() => null);
    this.#fetching = false;
    if (!found?.rows.length) return;
    pages.set(page, found.rows);
    this.#draw();
  }

  #onKey(event) {
    if (event.target !== this.scroller) return;
    const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: ROWS_IN_SIGHT, PageUp: -ROWS_IN_SIGHT, End: Infinity, Home: -Infinity };
    if (event.key === "Enter") this.#openRow(this.#active);
    else if (event.key in steps) this.#moveTo(Math.max(0, Math.min(this.#total - 1, this.#active + steps[event.key])));
    else return;
    event.preventDefault();
  }

  #moveTo(index) {
    const first = Math.min(Math.max(this.#first, index - ROWS_IN_SIGHT + 1), index);
    this.#active = index;
    this.scroller.scrollTop = this.#hidden ? (first / this.#hidden) * this.#range : 0;
    this.#draw();
  }
}
