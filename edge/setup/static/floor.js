// Step 3: the floor points, and the shapes on the ground. The server converts between pixels and metres.
import { canvas, handle, pointsOf } from "./canvas.js";
import { h } from "./dom.js";
import { button, card, choiceField, help, input, note, number, numberField, removeButton, row, tick, zoneOptions } from "./fields.js";
import { livePicture, noPicture, whyNoPicture } from "./live.js";
import { ask, at, chosen, edit, go, place, remembered } from "./store.js";
import { say, sayWords } from "./words.js";

const floors = remembered("floor");
const CALIBRATION = ["image_points", "ground_points", "outline", "obstacles", "height_m"];
const same = (keys, others) => String(keys) === String(others);
const append = (keys, value) => [[...keys, at(keys)?.length ?? 0], value];
const own = (key) => [...chosen().camera.keys, key];
const metresAt = async (pixel) => (await ask("on_floor", { ...chosen().ids, pixel })).metres;
const byAreaAlone = () => at(own("area_m2")) !== undefined;

function tools() {
  const { zone, cameras } = chosen();
  return ["points", "outline", ...(cameras.length > 1 || zone.outline ? ["zone_outline"] : []), "obstacle", "line"];
}

const tool = (floor) => (floor.fits && tools().includes(place.tool) ? place.tool : "points");

// The obstacle that a click adds to: the chosen one, or one that is not yet a shape.
function openObstacle() {
  const all = (at(own("obstacles")) ?? []).map((_, n) => [...own("obstacles"), n]);
  return all.find((keys) => same(keys, place.shape)) ?? all.find((keys) => at(keys).length < 3);
}

const CLICKS = {
  points: (pixel, size) => [[own("image_size"), size], append(own("image_points"), pixel), append(own("ground_points"), ["", ""])],
  outline: async (pixel) => [append(own("outline"), await metresAt(pixel))],
  zone_outline: async (pixel) => [append([...chosen().zoneKeys, "outline"], await metresAt(pixel))],
  async obstacle(pixel) {
    const corner = await metresAt(pixel), keys = openObstacle() ?? append(own("obstacles"))[0];
    go({ shape: keys });
    return [append(keys, corner)];
  },
  async line(pixel) {
    const { zone, zoneKeys } = chosen(), end = await metresAt(pixel);
    const open = (zone.lines ?? []).findIndex((line) => (line.ends?.length ?? 0) < 2);
    return [open < 0 ? append([...zoneKeys, "lines"], { ends: [end] }) : append([...zoneKeys, "lines", open, "ends"], end)];
  },
};

function drawnShape(shape, size, isActive) {
  return h("g", { class: shape.kind }, h("polyline", { points: pointsOf(shape.edge) }),
    isActive && shape.corners.map((pixel, n) => pixel &&
      handle(size, pixel, { label: n + 1, moved: (to) => edit(async () => [[[...shape.keys, n], await metresAt(to)]]) })));
}

const pixelHandles = (keys, size) =>
  (at(keys) ?? []).map((pixel, n) => handle(size, pixel, { label: n + 1, moved: (to) => edit([[[...keys, n], to]]) }));

function marks(floor, size) {
  if (byAreaAlone()) {
    return h("g", { class: "outline" }, h("polygon", { points: pointsOf(at(own("image_outline")) ?? []) }), pixelHandles(own("image_outline"), size));
  }
  return [
    h("g", { class: "grid" }, floor.grid?.map((line) => h("polyline", { points: pointsOf(line) }))),
    h("g", {}, floor.shapes?.map((shape) => drawnShape(shape, size, shape.kind === tool(floor)))),
    h("g", { class: "points" }, tool(floor) === "points" && pixelHandles(own("image_points"), size)),
  ];
}

// With no inputmode, since a tablet's number pad has no minus.
function cornerRows(keys, removed, errors = {}) {
  return (at(keys) ?? []).length > 0 && h("table", { class: "corners" },
    h("tr", {}, h("th"), h("th", {}, say("xMetres")), h("th", {}, say("yMetres")), h("th", {}, Object.keys(errors).length > 4 && say("offBy")), h("th")),
    at(keys).map((_, n) => h("tr", {}, h("th", {}, n + 1),
      ["xMetres", "yMetres"].map((word, axis) => h("td", {}, input([...keys, n, axis], { parse: number, empty: "", "aria-label": `${n + 1}: ${say(word)}` }))),
      h("td", {}, Object.keys(errors).length > 4 && n in errors && say("metres", errors[n].toFixed(2))),
      h("td", {}, removeButton(() => edit(removed(n)))))));
}

function pointsPanel(floor) {
  const count = at(own("image_points"))?.length ?? 0;
  const removed = (n) => [[[...own("image_points"), n], null], [[...own("ground_points"), n], null], ...(count > 1 ? [] : [[own("image_size"), null]])];
  const cleared = ["image_points", "ground_points", "image_size"].map((key) => [own(key), null]);
  return [
    chosen().cameras.length > 1 && note(say("sharedGround")),
    cornerRows(own("ground_points"), removed, floor.errors_m),
    count === 4 && help("fourFitExactly"),
    count > 0 && row(numberField("cameraHeight", own("height_m")), button("clearPoints", () => edit(cleared), { class: "danger" })),
  ];
}

function shapePanel(shape, index) {
  const whole = shape.kind === "line" ? shape.keys.slice(0, -1) : shape.keys, { zone } = chosen();
  const removed = (n) => [[at(shape.keys).length > 1 ? [...shape.keys, n] : whole, null]];
  if (!at(shape.keys)) return null; // it was removed a moment ago
  return h("fieldset", { key: String(shape.keys) },
    h("legend", {}, ["line", "obstacle"].includes(shape.kind) ? say(`${shape.kind}Number`, index + 1) : say(`tool_${shape.kind}`)),
    cornerRows(shape.keys, removed),
    shape.kind === "line" && row(
      choiceField("neighbour", [...whole, "neighbour"], [[null, say("none")], ...zoneOptions((other) => other.id !== zone.id)]),
      (at([...whole, "neighbour"]) || at([...whole, "gap_m"])) && numberField("gap", [...whole, "gap_m"], { placeholder: "0" })),
    row(shape.kind === "obstacle" && same(shape.keys, place.shape) && button("finishShape", () => go({ shape: null }), { class: "main" }),
      button("remove", () => (go({ shape: null }), edit([[whole, null]])), { class: "danger" })));
}

function figures(floor) {
  const figure = (word, id, value) => h("div", {}, h("dt", {}, say(word)), h("dd", { id }, value));
  const errors = Object.values(floor.errors_m ?? {});
  return h("div", {},
    floor.height_m !== undefined && [h("dl", { class: "figures" },
      figure("countedArea", "area", say("squareMetres", floor.area_m2)),
      figure("cameraIsUp", "height", say("metres", floor.height_m)),
      errors.length > 4 && figure("worstPoint", "worst", say("metres", Math.max(...errors).toFixed(2))),
      floor.barrel !== 0 && figure("lensCorrected", "lens", say("percent", Math.round(100 * floor.barrel)))),
    help("checkFigures")],
    floor.fault && (at(own("image_points"))?.length > 3 || byAreaAlone()) && note(sayWords(floor.fault), "fault"),
    floor.notes?.map((words) => note(sayWords(words))));
}

function panel(floor) {
  // The zone's own shapes need a camera that has floor points.
  const { cameras, camera, zoneKeys } = chosen();
  const ofZone = cameras.some((one) => one !== camera && one.table.image_points) ? [] : ["outline", "obstacles", "lines"];
  const measured = [...[...CALIBRATION, "image_size"].map(own), ...ofZone.map((key) => [...zoneKeys, key])];
  const switched = (isByArea) => edit(isByArea
    ? [...measured.map((keys) => [keys, null]), [own("area_m2"), ""]]
    : ["area_m2", "image_outline", "image_size"].map((key) => [own(key), null]));
  const byArea = tick("byAreaAlone", byAreaAlone(), switched), now = tool(floor);
  if (byAreaAlone()) {
    return card(say("step_floor"), help("areaHelp"),
      row(numberField("area", own("area_m2"), { empty: "" }),
        at(own("image_outline")) && button("clearOutline", () => edit([[own("image_outline"), null]]), { class: "danger" })), byArea);
  }
  return card(null,
    h("div", { class: "tabs" }, tools().map((one) =>
      button(`tool_${one}`, () => go({ tool: one, shape: null }), { "aria-pressed": String(one === now), disabled: one !== "points" && !floor.fits }))),
    help(`help_${now}`),
    h("div", {}, now === "points" ? pointsPanel(floor) : floor.shapes.filter((shape) => shape.kind === now).map(shapePanel)),
    now === "points" && byArea);
}

export function view() {
  const { name, ids } = chosen(), picture = livePicture();
  const size = at(own("image_size")) ?? picture.size, shown = picture.size ?? size;
  const floor = (shown && floors(`${name} ${shown}`, { ...ids, size: shown })) ?? {};
  const clicked = (pixel) => edit(() =>
    byAreaAlone() ? [[own("image_size"), size], append(own("image_outline"), pixel)] : CLICKS[tool(floor)](pixel, size));
  return h("div", { class: "beside" },
    h("div", {}, picture.jpeg ? canvas(picture, size, clicked, marks(floor, size)) : noPicture(), h("div", {}, whyNoPicture(picture)), figures(floor)),
    h("div", {}, panel(floor)));
}
