// The frame around the steps: logging in, choosing a zone, undoing and saving.
import * as adapt from "./adapt.js";
import * as camera from "./camera.js";
import { pointer } from "./canvas.js";
import { h, unanswered, updateChildren } from "./dom.js";
import { button, card, choice, form, help, labelled, note, row, zoneOptions } from "./fields.js";
import * as finish from "./finish.js";
import * as floor from "./floor.js";
import * as map from "./map.js";
import * as reference from "./reference.js";
import * as signals from "./signals.js";
import * as site from "./site.js";
import { act, ask, change, choose, chosen, go, inTurn, page, place, state } from "./store.js";
import { applyLanguage, say } from "./words.js";

const STEPS = { site, camera, floor, reference, signals, map, adapt, finish };
const FOR_ONE_CAMERA = ["camera", "floor", "reference", "adapt"];
const BEAT_MS = 1000;

async function logIn(password) {
  await ask("login", { password: password.trim() });
  state.draft = await ask("state");
  state.needsLogin = false;
}

function loginForm() {
  const login = form("login", { password: "" }, ({ password }) => logIn(password));
  return h("main", { class: "narrow", key: "login" },
    card(say("logIn"), help("loginHelp"), login.around("logIn", login.field("password", "password", { type: "password", required: true }))));
}

function header() {
  const draft = !state.needsLogin && state.draft;
  return h("header", {}, h("h1", {}, say("title")),
    h("span", { class: "file grow" }, draft && h("bdi", { title: draft.file }, draft.file.split("/").at(-1))),
    draft && [
      h("span", { id: "saved", class: draft.unsaved ? "unsaved" : "" }, say(draft.unsaved ? "unsaved" : "saved")),
      button("undo", () => change("undo"), { disabled: !draft.can_undo }),
      button("save", () => finish.save(), { class: "main", disabled: !draft.unsaved }),
    ],
    button("language", () => (applyLanguage(true), page.render())));
}

const toStep = (step) => ((state.message = null), go({ step, shape: null, linkFrom: null, zoom: 1 }));

const steps = () => h("nav", {}, Object.keys(STEPS).map((step, index) =>
  h("button", { type: "button", "data-step": step, "aria-current": step === place.step && "step", onclick: () => toStep(step) },
    h("b", {}, index + 1), say(`step_${step}`))));

function zoneBar() {
  const { zone, cameras, camera: own } = chosen();
  return h("div", { class: "row bar" },
    labelled("zone", choice("zone", zone.id, zoneOptions(), (id) => choose({ zone: id, camera: null, shape: null, frame: null }))),
    h("div", { class: "tabs grow" }, FOR_ONE_CAMERA.includes(place.step) && cameras.length > 1 && cameras.map((one) =>
      h("button", { type: "button", "data-camera": one.id, "aria-pressed": String(one === own), onclick: () => choose({ camera: one.id, frame: null }) }, say("cameraNumber", one.id)))),
    place.step === "camera" && site.newZone());
}

// Below the step, so that one that comes or goes never moves the picture under a finger.
function problemsHere() {
  const isHere = (one) => one.step === place.step && (!one.zone || one.zone === chosen().zone.id) && (one.key || !one.zone);
  return h("div", { id: "problems" }, state.draft.problems.filter(isHere).map((one) => note(finish.problemText(one, false), "warning")));
}

function step() {
  const names = Object.keys(STEPS), next = names[names.indexOf(place.step) + 1];
  const isForZone = !["site", "finish"].includes(place.step);
  if (isForZone && !chosen()) return h("main", { class: "narrow", key: "first" }, card(say("zones"), help("zonesHelp"), site.newZone()));
  return h("main", { key: place.step }, isForZone && zoneBar(),
    h("div", { key: isForZone && chosen().name }, STEPS[place.step].view()),
    h("div", { class: "row end" }, h("div", { class: "grow" }, problemsHere()),
      next && h("button", { type: "button", "data-do": "next", onclick: () => toStep(next) }, say("next", say(`step_${next}`)))));
}

function banners() {
  const { lost, draft, needsLogin } = state;
  return h("div", { class: "banners", role: "alert" },
    lost && note(say("lost"), "fault"),
    !lost && !needsLogin && draft?.conflict && h("div", { id: "conflict", class: "box fault" }, h("p", {}, say("conflict")),
      row(button("takeTheirs", () => change("discard")), button("keepMine", () => finish.save(true)))));
}

function message() {
  const own = !state.lost && state.message;
  const close = () => ((state.message = null), page.render());
  return h("div", { id: "message", role: "status" }, own &&
    h("div", { class: `box row ${own.kind}` }, h("span", { class: "grow" }, own.text()), button("close", close)));
}

let isDue = false;

page.render = () => {
  if (isDue) return;
  isDue = true;
  queueMicrotask(() => {
    isDue = false;
    if (pointer.isDragging) return;
    if (!state.waiting) unanswered.clear();
    const body = state.needsLogin ? [loginForm()] : state.draft ? [steps(), step()] : [];
    updateChildren(document.body, [header(), banners(), message(), ...body]);
    document.body.setAttribute("aria-busy", String(state.waiting > 0));
  });
};

async function beat() {
  if (!state.needsLogin && !document.hidden) {
    await inTurn(async () => {
      const { revision, conflict } = await ask("pulse");
      if (revision !== state.draft?.revision || conflict !== state.draft.conflict) state.draft = await ask("state");
    }).catch(() => {});
    state.beat = (state.beat ?? 0) + 1;
    page.render();
  }
  setTimeout(beat, BEAT_MS);
}

// Esc only ever lets go of something. Nothing that was entered is lost.
addEventListener("keydown", (event) => {
  if (event.key === "Escape") {
    state.message = null;
    signals.stopTest();
    go({ shape: null, linkFrom: null });
  }
});

// The link that the command prints holds the password, which must not stay in the address bar.
async function followLink() {
  const password = new URLSearchParams(location.hash.slice(1)).get("password");
  if (!password) return;
  history.replaceState(null, "", location.pathname + location.search);
  await act(() => logIn(password));
}

for (const kind of ["input", "change"]) addEventListener(kind, (event) => unanswered.add(event.target));
addEventListener("hashchange", followLink);
applyLanguage();
followLink().then(beat);
