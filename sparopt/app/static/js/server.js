// Talks to the server, which holds all the work. Every address is relative, so each carries the token.

const BUSY_POLL_MS = 80;
const IDLE_POLL_MS = 2000;
const GONE = "sparopt is not answering. If it was stopped, start it again and open the new address that it prints.";

export class Refusal extends Error {
  constructor(problems, code = "") {
    super(problems[0].text);
    Object.assign(this, { problems, code });
  }
}

export let state = null;
/** Its events are "state", "jobs", and "trouble" with the problems of the last action. */
export const changes = new EventTarget();
let timer = 0;
let wasGone = false;
let refreshing = Promise.resolve();

const announce = (name, detail) => changes.dispatchEvent(new CustomEvent(name, { detail }));
export const complain = (problems) => announce("trouble", problems);

export async function request(method, route, body) {
  const isForm = body !== undefined && !(body instanceof Blob);
  const response = await fetch(route, {
    method,
    body: isForm ? JSON.stringify(body) : body,
    headers: isForm ? { "content-type": "application/json" } : {},
    referrerPolicy: "strict-origin", // With none at all, some browsers leave out the Origin too.
  }).catch(() => null);
  if (!response || response.status === 403) throw new Refusal([{ text: GONE }], "no-server");
  if (response.ok) return response;
  const text = await response.text();
  const { problems, code } = response.headers.get("content-type") === "application/json" ? JSON.parse(text) : {};
  throw new Refusal(problems ?? [{ text }], code);
}

export const get = async (route) => (await request("GET", route)).json();

async function catchUp() {
  clearTimeout(timer);
  let jobs = [];
  try {
    const progress = await get("progress");
    jobs = progress.jobs;
    if (progress.revision !== state?.revision) {
      state = await get("state");
      jobs = state.jobs;
      announce("state");
    }
    if (wasGone) complain([]);
    wasGone = false;
  } catch (error) {
    if (!(error instanceof Refusal)) reportError(error);
    else if (!wasGone) complain(error.problems);
    wasGone = true;
  }
  announce("jobs", jobs);
  timer = setTimeout(refresh, jobs.length ? BUSY_POLL_MS : IDLE_POLL_MS);
}

/** One at a time, so that an older state never replaces a newer one. */
export const refresh = () => (refreshing = refreshing.then(catchUp));

/** Asks for a change, and returns whether it was accepted. Its outcome arrives with the state, and a refusal at the top of the page. */
export async function act(method, route, body) {
  complain([]);
  let isAccepted = true;
  try {
    await request(method, route, body);
  } catch (error) {
    complain(error.problems);
    isAccepted = false;
  }
  await refresh();
  return isAccepted;
}

/** Asks for something that the solver must work out, with the progress bar running meanwhile. */
export function ask(route, body) {
  setTimeout(refresh, 200);
  return request("POST", route, body).finally(refresh);
}

/** Calls `render` with the chosen part of the state, whenever that has changed. */
export function watch(choose, render) {
  let last;
  changes.addEventListener("state", () => {
    const chosen = choose(state);
    const now = JSON.stringify(chosen ?? null);
    if (now !== last) render(chosen);
    last = now;
  });
}

export const model = () => (state.stale ? null : state.answers.data.model);
export const isRunning = (step) => state.jobs.some((job) => job.step === step);
