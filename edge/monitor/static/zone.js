// One zone, opened: its figures and its charts.
import { get } from "./api.js";
import { calibrate } from "./calibration.js";
import { find, fixed, make, shape } from "./dom.js";
import { openOrder } from "./order.js";
import { say, sayReason, sayTime } from "./words.js";

const dialog = find("#zone");
let zone = null, site = null, drawnFor = null, drawing = false;

export function openZone(chosen, wholeSite) {
  [zone, site, drawnFor] = [chosen, wholeSite, null];
  find("h2", dialog).textContent = zone.id;
  find("#facts").replaceChildren();
  find("#charts").replaceChildren();
  find("#calibrate").hidden = !site.pictures;
  dialog.showModal();
}

find("#span").onchange = () => (drawnFor = null);
find("#override-zone").onclick = () => openOrder(zone.id);
find("#calibrate").onclick = () => calibrate(zone.id);

function rescueSeconds(density) {
  const { step, speeds } = site.rescue;
  return Math.round(zone.length_m / speeds[Math.min(speeds.length - 1, Math.ceil(density / step))]);
}

function chart(title, names, limit, { points, step_s: step }, start, end) {
  const top = Math.max(1.25 * limit, ...points.flatMap((point) => names.map((name) => point[name] ?? 0)));
  const [x, y] = [(time) => (1000 * (time - start)) / (end - start), (value) => 99 - (97 * value) / top];
  const line = (name) => points.map((point, index) => {
    const joined = points[index - 1]?.[name] != null && point.time - points[index - 1].time < 2.5 * step;
    return point[name] == null ? "" : `${joined ? "L" : "M"}${x(point.time)} ${y(point[name])}h0`;
  }).join("");
  const paths = names.map((name, index) => shape("path", { d: line(name), class: index ? "second" : "" }));
  return [
    make("p", {}, make("span", { textContent: say(title) }), say("scale", top.toPrecision(2))),
    shape("svg", { viewBox: "0 0 1000 100", preserveAspectRatio: "none", role: "img", "aria-label": say(title) },
      shape("path", { d: `M0 ${y(limit)}H1000`, class: "limit" }), ...paths),
  ];
}

async function drawCharts(end) {
  const start = end - find("#span").value, asked = zone;
  [drawing, drawnFor] = [true, end];
  try {
    const data = await get("chart", { zone: zone.id, start, end });
    if (asked === zone) {
      find("#charts").replaceChildren(
        ...chart("densityChart", ["density", "peak_density"], zone.crowded, data, start, end),
        ...chart("flow", ["flow"], 0.8, data, start, end),
        ...chart("pressure", ["pressure"], 0.02, data, start, end),
        make("p", { dir: "ltr" }, ...[start, end].map((time) => make("span", { textContent: sayTime(time) }))));
    }
  } catch {
    find("#charts").replaceChildren(say("pageLost"));
  }
  drawing = false;
}

export function showZone(zones, time) {
  if (!dialog.open) return;
  const reading = zones.get(zone.id);
  const facts = {
    state: `${say(reading?.state ?? "stale")} ${sayReason(reading?.reason)}`,
    density: fixed(reading?.density, 2),
    peak: fixed(reading?.peak_density, 1),
    speed: fixed(reading?.speed, 2),
    stage: reading?.stage == null ? "–" : say(`stage${reading.stage}`),
    rescue: reading?.density == null ? "–" : say("aboutSeconds", rescueSeconds(reading.density)),
  };
  find("#facts").replaceChildren(...Object.entries(facts).flatMap(
    ([key, text]) => [make("dt", { textContent: say(key) }), make("dd", { textContent: text })]));
  const due = drawnFor === null || Math.abs(time - drawnFor) > find("#span").value / 300;
  if (time && due && !drawing) drawCharts(time);
}
