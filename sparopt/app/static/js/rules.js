// Changes to how the files are read.

import { act, state } from "./server.js";

let pending = Promise.resolve();

// In turn, so that each of several quick changes builds on the one before.
const inTurn = (send) => (pending = pending.then(send));

/** Sends one choice about the files, which the server lists so that it can be undone. */
export const choose = (route, body) => inTurn(() => act("POST", route, body));

export const undo = (number) => inTurn(() => act("DELETE", `choices/${number}`));

export const changeReading = (fields) => inTurn(() => act("POST", "reading", { ...state.reading, ...fields }));

/** The days fill each blank transit time. */
export const setHub = (hub, days) =>
  inTurn(() => act("POST", "reading", { ...state.reading, hub, set: { ...state.reading.set, ...(days && { "sites.transit_days": days }) } }));

/** Sets one of the rules of a kind: "columns", "set" or "where". No value removes it. */
export const setRule = (kind, name, value) =>
  inTurn(() => act("POST", "reading", { ...state.reading, [kind]: { ...state.reading[kind], [name]: value } }));
