// A zone's charts.
import { make, shape } from "./dom.js";
import { say, sayTime, whole } from "./words.js";

function chart(title, names, limit, { points, step_s: step }, start, end) {
  const top = Math.max(1.25 * limit || 10, ...points.flatMap((point) => names.map((name) => point[name] ?? 0)));
  const [x, y] = [(time) => (1000 * (time - start)) / (end - start), (value) => 99 - (97 * value) / top];
  const line = (name) => points.map((point, index) => {
    const joined = points[index - 1]?.[name] != null && point.time - points[index - 1].time < 2.5 * step;
    return point[name] == null ? "" : `${joined ? "L" : "M"}${x(point.time)} ${y(point[name])}h0`;
  }).join("");
  const paths = names.map((name, index) => shape("path", { d: line(name), class: index ? "second" : "" }));
  return [
    make("p", {}, make("span", { textContent: say(title) }), say("scale", top >= 10 ? whole(top) : top.toPrecision(2))),
    shape("svg", { viewBox: "0 0 1000 100", preserveAspectRatio: "none", role: "img", "aria-label": say(title) },
      shape("path", { d: limit ? `M0 ${y(limit)}H1000` : "", class: "limit" }), ...paths),
  ];
}

export function charts(zone, { points, step_s }, start, end) {
  const hourly = (perMinute) => (perMinute == null ? null : 60 * perMinute);
  const data = { step_s, points: points.map((one) => ({ ...one, entering: hourly(one.in_per_min), leaving: hourly(one.out_per_min) })) };
  const counted = data.points.some((one) => (one.entering ?? one.leaving) != null);
  return [
    ...chart("densityChart", ["density", "peak_density"], zone.crowded, data, start, end),
    ...(counted ? chart("flowChart", ["entering", "leaving"], 0, data, start, end) : []),
    ...chart("flow", ["flow"], 0.8, data, start, end),
    ...chart("pressure", ["pressure"], 0.02, data, start, end),
    make("p", { dir: "ltr" }, ...[start, end].map((time) => make("span", { textContent: sayTime(time) }))),
    make("p", { textContent: say("denseOnly") }),
  ];
}
