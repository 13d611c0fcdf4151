// Step 2: a zone and its cameras.
import { canvas } from "./canvas.js";
import { h } from "./dom.js";
import { button, card, choiceField, flagField, form, help, nameFields, note, numberField, pictureButton, row, zoneOptions } from "./fields.js";
import { livePicture, noPicture, whyNoPicture } from "./live.js";
import { act, ask, at, change, chosen, edit, go, send, state } from "./store.js";
import { nameOf, say } from "./words.js";

function connection(picture) {
  const { camera, cameras, ids, name, zone } = chosen(), { source } = camera.table, user = state.draft.users[name];
  const connecting = form(`camera ${name}`, { source: source ?? "", username: user ?? "", password: "" }, (sent) =>
    send("connect", { ...ids, ...sent, source: String(sent.source) }));
  const certificate = picture.why?.en.match(/\b[0-9a-f]{64}\b/)?.[0];
  const isPluggedIn = typeof source === "number" || source === "picamera" || String(source).startsWith("/dev/");
  const addCamera = () => act(async () => {
    await send("add_camera", { id: zone.id });
    go({ camera: chosen().cameras.at(-1).id });
  });
  return card(cameras.length > 1 ? say("cameraNumber", camera.id) : say("step_camera"),
    help("sourceHelp"),
    connecting.around("connect",
      connecting.field("source", "source", { required: true, class: "wide", placeholder: "rtsp://HOST/PATH" }),
      connecting.field("username", "username"),
      connecting.field("password", "password", { type: "password", autocomplete: "new-password", placeholder: user ? "••••••" : "" })),
    user && help("passwordKept"),
    certificate && row(button("trustCertificate", () => edit([[[...camera.keys, "certificate_sha256"], certificate]]))),
    isPluggedIn && note(say("pluggedIn")),
    source === "picamera" && flagField("fullView", [...camera.keys, "full_view"]),
    row(choiceField("readBy", [...camera.keys, "node"], [[null, say("ownNode")], ...zoneOptions((other) => other.id !== zone.id)])),
    row(pictureButton("usePhoto", (upload) => ask("set_still", { ...ids, upload })),
      button("addCamera", addCamera),
      cameras.length > 1 && button("removeCamera", () => change("remove_camera", ids), { class: "danger" })));
}

function aboutZone() {
  const { zone, zoneKeys } = chosen(), sectors = at(["sectors"]) ?? [];
  const renaming = form(`zone ${zone.id}`, { new_id: zone.id }, async ({ new_id }) => {
    await send("rename_zone", { id: zone.id, new_id: new_id.trim() });
    go({ zone: new_id.trim() });
  });
  return card(say("zone"), nameFields([...zoneKeys, "name"]),
    row(numberField("holds", [...zoneKeys, "holds"]),
      (sectors.length > 0 || zone.sector) && choiceField("sector", [...zoneKeys, "sector"], [[null, say("none")], ...sectors.map((one) => [one.id, nameOf(one)])])),
    help("holdsHelp"),
    renaming.around("rename", renaming.field("zoneId", "new_id", { required: true })),
    row(button("removeZone", () => change("remove_zone", { id: zone.id }), { class: "danger" })));
}

export function view() {
  const picture = livePicture();
  return h("div", { class: "beside" },
    h("div", {}, picture.jpeg ? canvas(picture, picture.size, null) : noPicture(), h("div", {}, whyNoPicture(picture),
      picture.jpeg && !picture.why && h("p", { id: "live", class: "box done" }, say("pictureIsLive", picture.size.join(" × "))))),
    h("div", {}, connection(picture), aboutZone()));
}
