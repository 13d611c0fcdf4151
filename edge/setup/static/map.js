// Step 6: which zone feeds which, and where each lies on the site's plan.
import { canvas, handle, pointsOf } from "./canvas.js";
import { h } from "./dom.js";
import { button, card, help, note, pictureButton, removeButton, row } from "./fields.js";
import { at, change, chosen, edit, go, place, remembered, send, zones } from "./store.js";
import { nameOf, say } from "./words.js";

const plans = remembered("plan");
const CELL = [250, 150], BOX = [160, 64];
const MOST_LISTED = 300;

// Without a plan the zones keep their places as links are made, and the arrows curve round them.
function diagram() {
  const columns = Math.max(4, Math.ceil(Math.sqrt(zones().length)));
  const shapes = zones().map((_, n) => {
    const line = Math.floor(n / columns), column = line % 2 ? columns - 1 - (n % columns) : n % columns;
    const [x, y] = [(column + 0.5) * CELL[0], (line + 1) * CELL[1]];
    return [[-1, -1], [1, -1], [1, 1], [-1, 1]].map(([across, down]) => [x + (across * BOX[0]) / 2, y + (down * BOX[1]) / 2]);
  });
  return { size: [columns * CELL[0], (Math.ceil(zones().length / columns) + 1) * CELL[1]], shapes, unit: 18 };
}

const middle = (corners) => [0, 1].map((axis) => corners.reduce((sum, corner) => sum + corner[axis], 0) / corners.length);

// A curve that bends to its left, so that the two ways of a two-way path stay apart.
function arrow(from, to, unit, isDiagram) {
  const [a, b] = [middle(from), middle(to)], length = Math.hypot(b[0] - a[0], b[1] - a[1]) || 1;
  const bend = isDiagram && length > 1.1 * CELL[0] ? 150 / length : 0.12;
  const control = [(a[0] + b[0]) / 2 + bend * (b[1] - a[1]), (a[1] + b[1]) / 2 - bend * (b[0] - a[0])];
  const along = (t) => [0, 1].map((axis) => (1 - t) ** 2 * a[axis] + 2 * t * (1 - t) * control[axis] + t ** 2 * b[axis]);
  const isClear = (point) => [a, b].every((end) => isDiagram
    ? Math.abs(point[0] - end[0]) > BOX[0] / 2 + 4 || Math.abs(point[1] - end[1]) > BOX[1] / 2 + 4
    : Math.hypot(point[0] - end[0], point[1] - end[1]) > Math.min(3 * unit, length / 4));
  const points = Array.from({ length: 101 }, (_, n) => along(n / 100)).filter(isClear);
  if (points.length < 2) return null;
  const [before, tip] = points.slice(-2), degrees = (180 / Math.PI) * Math.atan2(tip[1] - before[1], tip[0] - before[0]);
  return h("g", { class: "arrow" }, h("polyline", { points: pointsOf(points) }),
    h("path", { d: "M0.2,0 L-1,0.5 L-1,-0.5 Z", transform: `translate(${tip}) rotate(${degrees}) scale(${unit})` }));
}

function tapped(id) {
  const from = place.linkFrom;
  if (!zones().some((zone) => zone.id === from)) return go({ linkFrom: id });
  go({ linkFrom: null });
  if (from === id) return;
  edit(() => {
    const keys = ["zones", zones().findIndex((zone) => zone.id === id), "upstream"], upstream = at(keys) ?? [];
    return upstream.includes(from) ? [] : [[[...keys, upstream.length], from]];
  });
}

const links = () => zones().flatMap((zone, index) => (zone.upstream ?? []).map((from, n) => ({ from, index, n })));

function marks({ shapes, unit }, isDrawing, isDiagram) {
  const indexes = new Map(zones().map((zone, index) => [zone.id, index]));
  const zoneMark = (zone, index) => {
    const [x, y] = middle(shapes[index]), isPicked = isDrawing ? zone === chosen().zone : zone.id === place.linkFrom;
    const acting = isDrawing ? {} : { role: "button", tabindex: 0, onclick: () => tapped(zone.id), onkeydown: (event) => event.key === "Enter" && tapped(zone.id) };
    const letters = isDiagram ? Math.min(unit, (1.6 * BOX[0]) / nameOf(zone).length) : unit;
    return h("g", { class: `zone ${isPicked ? "picked" : ""}`, "data-zone": zone.id, ...acting },
      h("polygon", { points: pointsOf(shapes[index]) }), h("text", { x, y, "font-size": letters }, nameOf(zone)));
  };
  return [
    h("g", {}, zones().map((zone, index) => shapes[index] && zoneMark(zone, index))),
    h("g", {}, links().map(({ from, index }) => shapes[indexes.get(from)] && shapes[index] && arrow(shapes[indexes.get(from)], shapes[index], unit, isDiagram))),
  ];
}

function linkList() {
  const names = new Map(zones().map((zone) => [zone.id, nameOf(zone)]));
  return [h("ul", { class: "links" }, links().slice(0, MOST_LISTED).map(({ from, index, n }) =>
    h("li", {}, h("span", {}, say("link", names.get(from) ?? from, nameOf(zones()[index]))), removeButton(() => edit([[["zones", index, "upstream", n], null]]))))),
  links().length > MOST_LISTED && help("andMore", links().length - MOST_LISTED)];
}

function planCard(planName, plan) {
  const mayGo = () => !zones().some((zone) => zone.on_plan) || confirm(say("outlinesGo"));
  return card(say("plan"), help("planHelp"), plan?.refusal && note(plan.refusal(), "fault"),
    row(pictureButton(planName ? "replacePlan" : "addPlan", (upload) => (planName || mayGo()) && send("set_plan", { upload })),
      planName && button("removePlan", () => mayGo() && change("set_plan", { upload: null }), { class: "danger" })));
}

export function view() {
  const planName = at(["display", "plan"]), plan = planName && plans(planName, {}, planName), hasPlan = Boolean(plan?.jpeg);
  const layout = hasPlan ? { size: plan.size, shapes: zones().map((zone) => zone.on_plan?.length && zone.on_plan), unit: Math.max(...plan.size) / 55 } : diagram();
  layout.shapes = layout.shapes.map((shape) => shape || null);
  const isDrawing = hasPlan && place.mapTool !== "link", keys = [...chosen().zoneKeys, "on_plan"];
  const clicked = (pixel) => edit(() => [[[...keys, at(keys)?.length ?? 0], pixel.map(Math.round)]]);
  const handles = isDrawing && (at(keys) ?? []).map((pixel, n) => handle(layout.size, pixel, { moved: (to) => edit([[[...keys, n], to.map(Math.round)]]) }));
  const unplaced = zones().filter((_, index) => !layout.shapes[index]), from = zones().find((zone) => zone.id === place.linkFrom);
  const chip = (zone) => h("button", { type: "button", "data-zone": zone.id, "aria-pressed": String(isDrawing ? zone === chosen().zone : zone === from),
    onclick: () => (isDrawing ? go({ zone: zone.id }) : tapped(zone.id)) }, nameOf(zone));
  return h("div", { class: "beside" },
    h("div", {}, canvas(hasPlan && plan, layout.size, isDrawing ? clicked : null, marks(layout, isDrawing, !hasPlan), h("g", { class: "outline" }, handles)),
      unplaced.length > 0 && card(say("notOnPlan"), row(unplaced.slice(0, MOST_LISTED).map(chip)))),
    h("div", {},
      card(hasPlan ? null : say("linkZones"),
        hasPlan && h("div", { class: "tabs" }, [["placeZones", "place"], ["linkZones", "link"]].map(([word, mapTool]) =>
          button(word, () => go({ mapTool, linkFrom: null }), { "aria-pressed": String(isDrawing === (mapTool === "place")) }))),
        isDrawing
          ? [help("placeHelp", nameOf(chosen().zone)), at(keys) && row(button("clearOutline", () => edit([[keys, null]]), { class: "danger" }))]
          : [from ? note(say("linkTo", nameOf(from))) : help("linkHelp"), linkList()]),
      planCard(planName, plan)));
}
