// What the charts share.

import { fill, html } from "./dom.js";

/** Round values that span a range. */
export function ticks(low, high, most) {
  const rough = (high - low || 1) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough);
  const [first, last] = [Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9)];
  return Array.from({ length: Math.max(last - first, 1) + 1 }, (_, n) => (first + n) * step);
}

export const scale = (marks, from, to) => (value) => from + ((value - marks[0]) / (marks.at(-1) - marks[0])) * (to - from);

/** A box that holds what `draw` gives for its width, and is drawn again when that changes. */
export function atWidth(draw) {
  const frame = html("div");
  let drawn = 0;
  new ResizeObserver(() => {
    if (!frame.clientWidth || frame.clientWidth === drawn) return;
    drawn = frame.clientWidth;
    requestAnimationFrame(() => frame.isConnected && fill(frame, draw(drawn)));
  }).observe(frame);
  return frame;
}
