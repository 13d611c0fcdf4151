// Step 7: frames over time, the heads in them, and a model that is adapted to the camera.
import { canvas, handle } from "./canvas.js";
import { h } from "./dom.js";
import { button, card, form, help, note, number, pictureButton, row } from "./fields.js";
import { Refusal, act, ask, chosen, edit, go, inTurn, place, remembered, state } from "./store.js";
import { say, sayWords } from "./words.js";

const albums = remembered("frames"), frames = remembered("frame");
const LEAST_FRAMES = 5, MOST_FRAMES = 200;
let result = {}, removals = 0;

// The camera is passed in, since another may be chosen while photos are still being sent.
async function changeAlbum({ name, ids }, route, body = {}) {
  albums.set(name, await ask(route, { ...ids, ...body }));
}

function collecting(album) {
  const target = chosen();
  const ordering = form("collect", { frames: 20, minutes: 10 }, (sent) => {
    const [count, minutes] = [sent.frames, sent.minutes].map((text) => number(String(text)));
    const isUsable = Number.isInteger(count) && count > 0 && count + album.frames.length <= MOST_FRAMES && minutes >= 0.002 && minutes <= 1440;
    if (!isUsable) throw new Refusal(() => say("badOrder", MOST_FRAMES - album.frames.length));
    return changeAlbum(target, "collect", { frames: count, every_s: 60 * minutes });
  });
  const short = { inputmode: "decimal", class: "short" };
  return card(say("collectFrames"), help("collectHelp"),
    h("div", {}, album.collecting
      ? [note(say("collecting", album.collecting.left)), album.fault && note(sayWords(album.fault), "fault"),
        row(button("stop", () => act(() => changeAlbum(target, "collect", { frames: 0, every_s: 1 }))))]
      : ordering.around("collect", ordering.field("frames", "frames", short), ordering.field("everyMinutes", "minutes", short))),
    row(button("takeFrame", () => act(() => changeAlbum(target, "add_frame"))),
      pictureButton("usePhotos", (upload) => changeAlbum(target, "add_frame", { upload }), { multiple: true })));
}

function adapting(album) {
  const { name, ids } = chosen(), checked = album.frames.filter((frame) => frame.checked).length;
  const run = () => act(async () => {
    result = { name, isRunning: true };
    go({});
    try {
      result = { name, ...(await ask("adapt", ids)) };
      await inTurn(async () => (state.draft = await ask("state")));
    } catch (error) {
      result = { name, refusal: error.text };
    }
  }, { queued: false });
  const own = result.name === name ? result : {};
  return card(say("step_adapt"), help("checkedFrames", checked, album.frames.length),
    h("div", { id: "adapted", role: "status" },
      own.isRunning && note(say("adapting")),
      own.refusal && note(own.refusal(), "fault"),
      album.model && note(own.after === undefined ? say("hasModel", album.model) : say("adapted", own.before, own.after), "done")),
    row(button("adapt", run, { class: "main", disabled: checked < LEAST_FRAMES || result.isRunning }),
      album.model && button("shippedModel", () => edit([[album.model_keys, null]])),
      album.frames.length > 0 && button("deleteFrames", () => confirm(say("deleteFramesAsk")) && remove(null), { class: "danger" })));
}

const remove = (number, target = chosen()) => act(async () => {
  await changeAlbum(target, "remove_frames", { number });
  removals += 1; // a later frame may get the same number
});

function marking(album) {
  const target = chosen(), { name, ids } = target;
  const listed = album.frames.find((one) => one.number === place.frame) ?? album.frames.find((one) => !one.checked) ?? album.frames[0];
  if (!listed) return h("div", { class: "blank" }, say("noFrames"));
  const { number } = listed, subject = `${name} ${number} ${removals}`, frame = frames(subject, { ...ids, number }, "");
  const correct = (body, then) => act(async () => {
    frames.set(subject, { ...frame, ...(await ask("correct", { ...ids, number, ...body })) });
    await then?.();
  });
  const next = album.frames.find((one) => !one.checked && one.number > number) ?? album.frames.find((one) => !one.checked && one.number !== number);
  const check = (checked) => correct({ checked }, async () => {
    await changeAlbum(target, "frames");
    go({ frame: checked && next ? next.number : number });
  });
  const head = (pixel) => handle(frame.size, pixel, { kind: "head", scale: 0.6, tapped: () => correct({ remove: [pixel] }), moved: (to) => correct({ remove: [pixel], add: [to] }) });
  return h("div", { id: "marking", "data-frame": frame?.jpeg && number },
    h("div", { class: "strip" }, album.frames.map((one) =>
      h("button", { type: "button", class: one.checked ? "isDone" : "", "aria-pressed": String(one === listed), onclick: () => go({ frame: one.number }) }, `${one.number}${one.checked ? " ✓" : ""}`))),
    frame?.refusal && note(frame.refusal(), "fault"),
    frame?.jpeg ? canvas(frame, frame.size, (pixel) => correct({ add: [pixel] }), frame.heads.map(head)) : h("div", { class: "blank" }),
    row(h("strong", { id: "heads" }, frame?.heads && say("headsMarked", frame.heads.length)),
      listed.checked ? button("notChecked", () => check(false)) : button("allMarked", () => check(true), { class: "main", disabled: !frame?.jpeg }),
      button("deleteFrame", () => remove(number), { class: "danger" })),
    help("markingHelp"));
}

export function view() {
  const { name, ids } = chosen(), album = albums(name, ids, `${state.draft.revision} ${state.beat}`);
  if (!album?.frames) return h("div", {}, album?.refusal && note(album.refusal(), "fault"));
  return h("div", { class: "beside" }, h("div", {}, marking(album)), h("div", {}, collecting(album), adapting(album)));
}
