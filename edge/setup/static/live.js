// The chosen camera's picture, or why there is none.
import { h } from "./dom.js";
import { note } from "./fields.js";
import { chosen, remembered, state } from "./store.js";
import { say, sayWords } from "./words.js";

const pictures = remembered("picture");

export function livePicture() {
  const { name, ids, camera } = chosen();
  return pictures(`${name} ${camera.table.source}`, ids, `${state.draft.revision} ${state.beat}`) ?? {};
}

export function whyNoPicture(picture) {
  if (picture.refusal) return note(picture.refusal(), "fault");
  if (!picture.why) return null;
  const text = picture.jpeg ? say("earlierPicture", sayWords(picture.why)) : sayWords(picture.why);
  return h("p", { id: "why", class: `box ${picture.waiting || chosen().camera.table.source === undefined ? "note" : "fault"}` }, text);
}

export const noPicture = () => h("div", { class: "blank" }, say("noPicture"));
