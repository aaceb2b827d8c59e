// A long table with a search, and a button for each value of one of its columns.

import { button, fill } from "./dom.js";
import { number } from "./words.js";

export class FilteredGrid {
  #counts = [];
  #chosen = null;

  constructor(grid, { name, column, buttons, search, words = (value) => value }) {
    Object.assign(this, { grid, name, column, buttons, search, words });
    search.addEventListener("input", () => this.#draw());
  }

  /** `counts` has each value of the column, with its number of rows. */
  show(counts, labels) {
    this.#counts = counts;
    this.labels = labels;
    if (!counts.some(([value]) => value === this.#chosen)) this.#chosen = null;
    this.#draw();
  }

  #draw() {
    const all = this.#counts.reduce((sum, [, rows]) => sum + rows, 0);
    const choice = ([value, rows], n) => {
      const choose = () => {
        this.#chosen = value;
        this.#draw();
      };
      const label = `${value == null ? "All" : this.words(value)} · ${number(rows)}`;
      return button(label, choose, { id: `${this.buttons.id}-${n}`, "aria-pressed": String(value === this.#chosen) });
    };
    fill(this.buttons, this.#counts.length > 1 && [[null, all], ...this.#counts].map(choice));
    this.grid.show(this.name, this.labels, this.search.value, this.#chosen == null ? "" : `${this.column}=${this.#chosen}`);
  }
}
