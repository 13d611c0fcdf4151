// What is read first: any crush, the site's totals, the worst zones, and the overrides in force.
import { fill, find, fitName, make } from "./dom.js";
import { nameOf, site, zoneLink } from "./site.js";
import { hourly, say, sayBound, sayDensity, sayLeft, whole } from "./words.js";

export const LEVELS = ["crush", "crowded", "stale", "unknown", "alarm", "semi-crowded", "out-of-service", "normal"];
const MOST_CRUSHES = 4, MOST_OVERRIDDEN = 3, MOST_LARGE_LETTERS = 80;

export function badge(level, text = say(level)) {
  const made = make("b", { className: "level", textContent: text });
  made.dataset.level = level;
  return made;
}

const plain = (text) => make("span", { textContent: text });

// A crush in one corner hardly moves the zone's mean.
function densest({ density, peak_density: peak }) {
  return peak == null ? sayDensity(density) || say("lastSeen") : say("cardPeak", sayDensity(peak));
}

// Always the live site, in a replay too.
export function showCrushes({ worst, zones, tally }, replaying) {
  const named = worst.filter((id) => zones[id].level === "crush").slice(0, MOST_CRUSHES).sort();
  const more = (tally.crush ?? 0) - named.length, banner = find("#crush");
  const items = [{ text: say(replaying ? "crushNow" : "crushIn") }, ...named.map((id) => ({ id })), ...(more ? [{ text: say("andMore", more) }] : [])];
  banner.hidden = !named.length;
  banner.classList.toggle("long", named.map(nameOf).join("").length > MOST_LARGE_LETTERS);
  fill(banner, named.length ? items : [], ({ id, text }) => (id ? zoneLink(id, make("small")) : plain(text)));
  named.forEach((id, index) => (find("small", banner.children[index + 1]).textContent = densest(zones[id])));
}

function showTotals({ inside, in_per_min: entering, out_per_min: leaving }) {
  const figures = [["inside", inside, whole], ["inPerHour", entering, hourly], ["outPerHour", leaving, hourly]];
  fill(find("#totals"), figures.map(([key, total, form]) => [key, sayBound(form(total?.value), total?.at_least)]),
    ([key, text]) => make("div", {}, make("dt", { textContent: say(key) }), make("dd", { textContent: text })));
}

// Only when a line is new or its width has changed, since measuring is slow.
function fitNames(list) {
  for (const link of list.querySelectorAll(".link")) {
    const room = `${list.clientWidth} ${find("small", link).textContent.length}`;
    if (link.fittedFor !== room) fitName(find("bdi", link), nameOf(link.dataset.goto));
    link.fittedFor = room;
  }
}

function showWorst({ worst, zones, time }) {
  const list = find("#worst"), none = { text: say(time === null ? "stale" : "allQuiet") };
  fill(list, worst.length ? worst.map((id) => ({ id, level: zones[id].level })) : [none],
    ({ id, level, text }) => (id ? make("li", {}, zoneLink(id, make("small"), badge(level))) : make("li", { className: "none", textContent: text })));
  worst.forEach((id, index) => (find("small", list.children[index]).textContent = sayDensity(zones[id].density)));
  fitNames(list);
}

function showOverrides(overrides) {
  const list = find("#overrides"), lines = [];
  for (const { action, forced, zones, zone_count: count } of overrides) {
    const what = `✋ ${say(action)}${forced ? ` (${say("forced")})` : ""}`;
    lines.push(...zones.slice(0, MOST_OVERRIDDEN).map(([id, left]) => [{ id, what }, left]));
    if (count > MOST_OVERRIDDEN) lines.push([{ what: `${what} ${say("andMore", count - MOST_OVERRIDDEN)}` }, null]);
  }
  list.parentElement.hidden = !lines.length;
  fill(list, lines.map(([line]) => line), ({ id, what }) => make("li", {}, ...(id ? [zoneLink(id, plain(what), make("small"))] : [what, make("small")])));
  lines.forEach(([, left], index) => (find("small", list.children[index]).textContent = sayLeft(left)));
  fitNames(list);
}

export function showSummary(view) {
  const tally = view.time === null ? { stale: site.zones.length } : view.tally;
  fill(find("#tally"), LEVELS.filter((level) => tally[level]).map((level) => [level, tally[level]]),
    ([level, count]) => badge(level, `${say(level)}: ${whole(count)}`));
  showTotals(view.totals);
  showWorst(view);
  showOverrides(view.overrides);
}
