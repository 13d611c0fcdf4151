// One frame from a zone's camera, on request. It is dropped when the zone is closed.
import { post } from "./api.js";
import { find, make } from "./dom.js";
import { say, sayShare, sayTime, whole } from "./words.js";

const figure = find("#picture");
const NODE_REST_MS = 2100; // a node sends one picture every 2 s
let asked = 0, answeredAt = -Infinity;

export function dropPicture() {
  asked++;
  figure.replaceChildren();
  figure.hidden = true;
}

export async function look(zone, camera) {
  const turn = ++asked, caption = (text) => make("figcaption", { textContent: text });
  figure.replaceChildren(caption("…"));
  figure.hidden = false;
  await new Promise((resolve) => setTimeout(resolve, Math.max(0, answeredAt + NODE_REST_MS - performance.now())));
  if (turn !== asked) return;
  const frame = await post("picture", { id: zone, camera, overlay: true }).catch((error) => error);
  answeredAt = performance.now();
  if (turn !== asked) return;
  if (frame instanceof Error) return figure.replaceChildren(caption(frame.message));
  figure.replaceChildren(
    make("img", { src: `data:image/jpeg;base64,${frame.jpeg}`, alt: say("look") }),
    caption(say("pictureFacts", whole(frame.count), sayShare(frame.floor_seen), sayTime(frame.time))),
    make("small", { textContent: say("pictureKey") }));
  figure.scrollIntoView({ block: "nearest" });
}
