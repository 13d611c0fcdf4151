// A card for a zone, and one for a sector. Each has `box`, `show` to bring it up to date, and `fit` for when its size has changed.
import { fill, fitName, make, mark, write } from "./dom.js";
import { groupName, nameOf, site } from "./site.js";
import { badge, LEVELS } from "./summary.js";
import { hourly, say, sayDensity, sayLeft, whole } from "./words.js";

const part = (className, tag = "span") => make(tag, { className });
const inside = ({ count, at_least: atLeast }) => (count == null ? "" : say("cardInside", `${whole(count)}${atLeast ? "+" : ""}`));

function frame(className, name) {
  const parts = { level: part("level", "b"), from: part("from", "small") };
  const text = make("bdi", { textContent: name }), heading = make("h3", {}, text);
  const box = make("button", { className: `card ${className}`, title: name }, heading);
  return { box, ...parts, fit: () => fitName(text, name, heading) };
}

function showLevel({ box, level }, value) {
  for (const one of [box, level]) mark(one, "level", value);
  write(level, say(value));
}

export function signalWords({ aspect, override, override_left_s: left }) {
  return [say(aspect ?? "lampUnknown"), override && `✋ ${sayLeft(left)}`].filter(Boolean).join(" ");
}

export function zoneCard(id) {
  const card = frame("zone", nameOf(id));
  const [density, count, flow, signals, why] = [part("density"), part("count", "small"), part("flow", "small"), part("signals"), part("why", "small")];
  card.box.append(make("span", { className: "line" }, card.level, density), count, flow, signals, why, card.from);
  Object.assign(card.box.dataset, { zone: id, goto: id });
  card.show = (view) => {
    const zone = view.zones[id] ?? { level: "stale", state: "stale", signals: [] };
    showLevel(card, zone.level);
    mark(card.box, "state", zone.state);
    write(density, zone.density == null ? (zone.level === "crush" ? say("lastSeen") : "") : sayDensity(zone.density) + (zone.trend > 0 ? " ↑" : ""));
    const patch = zone.peak_density != null && zone.state !== "normal" && say("cardPeak", zone.peak_density.toFixed(1));
    write(count, [inside(zone), patch].filter(Boolean).join(" · "));
    write(flow, (zone.in_per_min ?? zone.out_per_min) == null ? "" : say("cardFlow", hourly(zone.in_per_min), hourly(zone.out_per_min)));
    write(why, (zone.state === "unknown" ? zone.reason : zone.signals[0]?.reason) ?? "");
    fill(signals, zone.signals.map((one, index) => [one.aspect ?? "lampUnknown", signalWords(one), index]), ([aspect, words]) => {
      const signal = make("span", { className: "signal", title: words }, make("i"), make("span", { textContent: words }));
      signal.dataset.aspect = aspect;
      return signal;
    });
    return zone.level;
  };
  return card;
}

export function groupCard(index) {
  const group = site.groups[index], card = frame("sector", groupName(group));
  const [worst, tally, count] = [part("worst", "bdi"), part("tally"), part("count", "small")];
  const extent = say("span", nameOf(group.zones[0]), nameOf(group.zones.at(-1)));
  card.box.append(card.level, worst, tally, count);
  card.box.dataset.group = index;
  card.show = (view) => {
    const now = view.groups[index] ?? { level: "stale", tally: {} }, quiet = !now.worst || now.level === "normal";
    showLevel(card, now.level);
    write(worst, quiet ? (group.part ? extent : say("zoneCount", group.zones.length)) : nameOf(now.worst));
    write(count, inside(now));
    const counted = LEVELS.filter((level) => now.tally[level] && level !== "normal");
    fill(tally, counted.map((level) => [level, now.tally[level]]), ([level, n]) => Object.assign(badge(level, n), { title: say(level) }));
    return now.level;
  };
  return card;
}
