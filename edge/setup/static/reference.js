// Step 4: pictures of the floor with few people on it, which a node holds its frames against.
import { canvas } from "./canvas.js";
import { h } from "./dom.js";
import { button, card, flagField, help, note, pictureButton, row, tick } from "./fields.js";
import { livePicture, noPicture, whyNoPicture } from "./live.js";
import { act, change, chosen, go, place, remembered, send } from "./store.js";
import { say, sayWords } from "./words.js";

const references = remembered("references");
const MOST = 4;

function taken(reference, number) {
  return h("figure", { class: "reference" },
    reference.jpeg && h("img", { src: `data:image/jpeg;base64,${reference.jpeg}`, alt: say("step_reference") }),
    reference.fault ? note(sayWords(reference.fault), "fault") : note(say("referenceWillDo", sayWords(reference.verdict)), "done"),
    button("remove", () => change("remove_reference", { ...chosen().ids, number }), { class: "danger" }));
}

export function view() {
  const { name, ids, camera } = chosen(), picture = livePicture(), all = references(name, ids)?.references ?? [];
  // Nobody's absence is vouched for once, for one picture.
  const add = async (upload) => {
    await send("add_reference", { ...ids, upload, is_empty: place.emptyFor === name });
    go({ emptyFor: null });
  };
  return h("div", { class: "beside" },
    h("div", {}, picture.jpeg ? canvas(picture, picture.size, null) : noPicture(), h("div", {}, whyNoPicture(picture))),
    h("div", {},
      card(say("step_reference"), help(all.length ? "moreReferencesHelp" : "referenceHelp"),
        all.length < MOST && [
          tick("nobodyInIt", place.emptyFor === name, (isEmpty) => go({ emptyFor: isEmpty ? name : null })),
          row(button("takeReference", () => act(() => add(null)), { class: "main", disabled: !picture.jpeg || !!picture.why }), pictureButton("usePhoto", add))]),
      all.length > 0 && card(say("references"), all.map(taken), flagField("nobodyInAny", [...camera.keys, "reference_is_empty"]))));
}
