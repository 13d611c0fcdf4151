// The draft lives on the server. This holds its last state, and sends changes one at a time.
import { say, sayWords } from "./words.js";

export const state = { draft: null, needsLogin: false, lost: false, message: null, waiting: 0 };
export const page = { render() {} };

// Where the installer is, and what they have typed into forms. It outlives a reload.
export const place = { step: "site", forms: {}, ...JSON.parse(sessionStorage.place ?? "{}") };

export function go(changes) {
  sessionStorage.place = JSON.stringify(Object.assign(place, changes));
  page.render();
}

// `text` is a function, so that a message follows a change of language.
export class Refusal extends Error {
  constructor(text) {
    super(text());
    this.text = text;
  }
}

export function tell(text, kind = "done") {
  state.message = { text, kind };
  page.render();
}

export async function ask(route, body = {}) {
  let response, answer;
  try {
    response = await fetch(`api/${route}`, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
    answer = await response.json().catch(() => ({}));
    state.lost = false;
  } catch {
    state.lost = true;
    throw new Refusal(() => say("lost"));
  }
  if (response.ok) return answer;
  if (response.status === 401) state.needsLogin = true;
  if (response.status === 409) state.draft = await ask("state");
  const known = { 401: "loginHelp", 429: "tooManyTries" }[response.status];
  throw new Refusal(() => (answer.words ? sayWords(answer.words) : say(known ?? "refused", response.status)));
}

let queue = Promise.resolve();

// In turn, so that each change is made to the draft that the last one left.
export function inTurn(work) {
  const done = queue.then(work);
  queue = done.catch(() => {});
  return done;
}

// What the installer asked for. A refusal is shown.
export async function act(work, { queued = true } = {}) {
  state.message = null;
  state.waiting += 1;
  page.render();
  try {
    await (queued ? inTurn(work) : work());
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (!state.needsLogin || !state.draft) state.message = { text: error.text, kind: "fault" };
  } finally {
    state.waiting -= 1;
    page.render();
  }
}

export async function send(route, body = {}) {
  return (state.draft = await ask(route, { ...body, revision: state.draft.revision }));
}

export const change = (route, body) => act(() => send(route, body));

let lastEdit = null;

// `edits` are pairs of keys and a value, or a function that gives them when their turn comes.
// Of the key strokes that are waiting in the field `typing`, only the last is sent.
export function edit(edits, typing = null) {
  const own = { typing, isOvertaken: false };
  if (typing && lastEdit?.typing === typing) lastEdit.isOvertaken = true;
  lastEdit = own;
  return act(async () => own.isOvertaken || send("edit", { edits: typeof edits === "function" ? await edits() : edits, typing }));
}

// Waiting edits are for the zone that was chosen when they were made, so another is chosen only after them.
export const choose = (changes) => (state.waiting ? inTurn(() => go(changes)) : go(changes));

export const at = (keys) => keys.reduce((table, key) => table?.[key], state.draft.site);
export const zones = () => state.draft.site.zones ?? [];

export function camerasOf(index) {
  const zone = zones()[index];
  if (!zone.cameras) return [{ id: zone.camera?.id ?? "1", keys: ["zones", index, "camera"], table: zone.camera ?? {} }];
  return zone.cameras.map((table, n) => ({ id: table.id ?? String(n + 1), keys: ["zones", index, "cameras", n], table }));
}

// The zone and the camera that are being worked on.
export function chosen() {
  if (!zones().length) return null;
  const index = Math.max(0, zones().findIndex((zone) => zone.id === place.zone));
  const zone = zones()[index], cameras = camerasOf(index);
  const camera = cameras.find((one) => one.id === place.camera) ?? cameras[0];
  return { zone, zoneKeys: ["zones", index], cameras, camera, name: `${zone.id}/${camera.id}`, ids: { zone: zone.id, camera: camera.id } };
}

// An answer about one subject. It is asked for again when `version` changes, and the old one is shown meanwhile.
export function remembered(route) {
  let held = {};
  const get = (subject, body, version = state.draft.revision) => {
    if (held.subject !== subject) held = { subject };
    const own = held;
    if (own.version !== version && !own.asking) {
      Object.assign(own, { version, asking: true });
      const turn = own.turn;
      ask(route, body)
        .then((answer) => own.turn === turn && (own.answer = answer), (error) => {
          own.answer = { refusal: error.text };
          if (state.lost || state.needsLogin) setTimeout(() => (own.version = null), 1000);
        })
        .finally(() => ((own.asking = false), page.render()));
    }
    return own.answer;
  };
  get.set = (subject, answer) => held.subject === subject && Object.assign(held, { answer, turn: {} });
  return get;
}

const PART_BYTES = 21_000;

export async function upload(file) {
  const id = String(Math.random());
  for (let offset = 0; offset === 0 || offset < file.size; offset += PART_BYTES) {
    const bytes = new Uint8Array(await file.slice(offset, offset + PART_BYTES).arrayBuffer());
    await ask("upload", { upload: id, offset, size: file.size, part: btoa(String.fromCharCode(...bytes)) });
  }
  return id;
}
