// Whether the files read, and the options for reading them.

import { accountCard } from "./account.js";
import { byId, fill, html, onSubmit, options } from "./dom.js";
import { awaiting, errors, questions, stepOf, warnings } from "./messages.js";
import { changeReading, setHub, setRule } from "./rules.js";
import { act, state, watch } from "./server.js";
import { counted, spelt } from "./words.js";

function ready({ counts, periods }) {
  const sizes = [
    counted(counts.parts, "part"),
    counted(counts.sites, "site"),
    counts.systems > 0 && counted(counts.systems, "system"),
    periods > 0 && `${counted(periods, "period")} of history`,
    state.previous && `to be compared with ${state.previous}`,
  ];
  const words = html("div", {}, html("h2", {}, "Your data is ready"), html("p", {}, sizes.filter(Boolean).join(" · ")));
  return html("div", { class: "card bar ready" }, words, html("a", { class: "button primary", href: "#plan" }, "Set a target"));
}

/** The data is ready only once every question has its answer. */
function verdict({ model, problems, questions: aboutFiles }) {
  const asked = [...aboutFiles, ...problems.filter((each) => each.answers)];
  const faults = problems.filter((each) => !each.answers);
  if (model && !asked.length) return ready(model);
  const title = asked.length === 1 ? "One question about your files" : `${asked.length} questions about your files`;
  return [
    asked.length > 0 && [html("h2", {}, title), questions(asked)],
    faults.length > 0 && [html("h2", {}, "To mend before planning"), errors(faults)],
  ];
}

function status({ any, stale, step }) {
  if (!any) return [];
  if (stale && !(step.running && step.answer)) return html("div", { class: "card" }, awaiting(step, "what the files hold"));
  return [verdict(step.answer), warnings(step.answer.warnings)];
}

watch(
  () => ({ any: Boolean(state.own || state.uploads.length), stale: state.stale, step: stepOf("data") }),
  (now) => {
    byId("drop").classList.toggle("small", now.any);
    byId("data-body").hidden = !now.any;
    // The last word stays while the files are read again, so the page keeps still.
    for (const id of ["data-status", "data-account"]) byId(id).ariaBusy = now.stale && now.step.running;
    fill(byId("data-status"), status(now));
    fill(byId("data-account"), (!now.stale || now.step.running) && accountCard(now.step.answer?.model?.account));
  },
);

watch(() => [state.answers.data?.model?.name || state.name, state.own ?? state.answers.data?.sheets[0]?.file], ([name, file]) => {
  byId("model-name").textContent = name || (file ?? "");
  byId("naming").hidden = Boolean(name); // The name fills only a blank.
});

watch(() => ({ ...state.reading, ...state.answered }), (reading) => {
  for (const field of byId("reading").elements) {
    if (field !== document.activeElement) field.value = reading[field.name];
  }
});

watch(() => state.answers.data?.sheets.filter((sheet) => sheet.table && !["settings", "previous"].includes(sheet.table)), (sheets = []) => {
  const fillable = ({ table, choices }) => {
    const columns = [...new Set(choices.map((choice) => choice.column))];
    return html("optgroup", { label: spelt(table) }, options(columns.map((name) => [`${table}.${name}`, spelt(name)])));
  };
  const headers = new Set(sheets.flatMap((sheet) => sheet.columns.map((column) => column.header)).filter(Boolean));
  const prompt = () => options([["", "Choose a column"]]);
  const onePerTable = new Map(sheets.map((sheet) => [sheet.table, sheet]));
  fill(byId("fill").elements.name, prompt(), [...onePerTable.values()].map(fillable));
  fill(byId("filter").elements.name, prompt(), options([...headers].map((header) => [header, header])));
});

byId("reading").addEventListener("change", ({ target }) => changeReading({ [target.name]: target.value }));
onSubmit(byId("naming"), async ({ name }) => {
  await act("POST", "name", { name });
  byId("rules").querySelector("button:last-child")?.focus(); // The form is about to go.
});
for (const [id, kind] of [["fill", "set"], ["filter", "where"]]) {
  onSubmit(byId(id), ({ name, value }) => {
    setRule(kind, name, value);
    byId(id).reset();
  });
}
onSubmit(byId("hub"), ({ hub, days }) => setHub(hub.trim(), days.trim()));
