// The alarms, one row to a cause. Those that are pinned stand apart, so that nothing scrolls them away.
import { post } from "./api.js";
import { fill, find, make, write } from "./dom.js";
import { openQuieten } from "./quieten.js";
import { may, site, zoneLink } from "./site.js";
import { sound } from "./sound.js";
import { hasWords, isolated, say, sayTime } from "./words.js";

const MOST_LINKS = 3, trouble = find("#alarm-trouble");
const opened = new Set();
let seenS = 0; // the monitor's clock as of what is on the screen

function act(path, body) {
  const warn = (text) => Object.assign(trouble, { textContent: text, hidden: !text });
  post(path, body).then(({ recorded }) => warn(recorded ? "" : say("notRecorded")), (error) => warn(error.status === 401 ? "" : error.message));
}

function places(key, { zones, zone_count: count }) {
  const links = zones.map((id) => zoneLink(id));
  if (count <= MOST_LINKS) return make("div", { className: "places" }, ...links);
  const rest = count > zones.length ? [say("andMore", count - zones.length)] : [];
  const ontoggle = ({ target }) => (target.open ? opened.add(key) : opened.delete(key));
  return make("details", { open: opened.has(key), ontoggle },
    make("summary", { textContent: say("zoneCount", count) }), make("div", { className: "places" }, ...links, ...rest));
}

export function alarmRow(row) {
  const { key, code } = row, button = (words, onclick) => make("button", { textContent: say(words), onclick });
  const facts = [say("priority", row.priority), sayTime(row.time), row.times > 1 && say("times", row.times), row.cleared && say("cleared"),
    row.acknowledged_by && say("acknowledgedBy", row.acknowledged_by)];
  const buttons = [
    row.sounds && button("acknowledge", () => act("acknowledge-row", { row: key, seen_s: seenS })),
    row.can_shelve && button("shelve", () => openQuieten("shelve", `${say("shelve")}: ${say(code)}`, { row: key, seen_s: seenS })),
  ];
  const made = make("li", { className: ["crush", "sounds", "cleared"].filter((name) => row[name]).join(" ") },
    make("b", { textContent: [code, ...row.also].map((one) => say(one)).join(" · ") }),
    places(key, row),
    make("span", { textContent: row.reason }),
    make("em", { textContent: row.cleared ? "" : say(hasWords(`do-${code}`) ? `do-${code}` : "do-other") }),
    make("footer", {}, make("small", { textContent: facts.filter(Boolean).join(" · ") }), ...(row.acting ? buttons.filter(Boolean) : [])));
  Object.assign(made.dataset, { priority: row.priority, code });
  if (row.zone_count === 1 && site.byId.has(row.zones[0])) {
    made.onclick = ({ target }) => target.closest("button, dialog") || find(".link", made).click();
  }
  return made;
}

function setAsideRow(row) {
  const title = row.kind === "shelve" ? `${say("shelved")}: ${say(row.code)}` : say(row.kind);
  const restore = make("button", { textContent: say("restore"), onclick: () => act("restore", { id: row.id }) });
  return make("li", {}, make("b", { textContent: title }), places(row.id, row), make("bdi", { textContent: row.reason }),
    make("footer", {}, make("small", { textContent: `${isolated(row.operator)} · ${say("until", sayTime(row.until))}` }), ...(row.acting ? [restore] : [])));
}

function showRows(list, rows, build, none) {
  fill(list, rows.length || !none ? rows : [{ none }], (row) => (row.none ? make("li", { className: "none", textContent: row.none }) : build(row)));
}

// A page that has lost the monitor sounds too, since it can show no alarms.
export function showAlarms({ alarms, suppressions, seen_s: seen }, past, lost) {
  const acting = may("operator"), rows = alarms.map((row) => ({ ...row, acting })), pinned = rows.filter((row) => row.pinned);
  seenS = seen ?? seenS;
  sound(Math.min(lost ? 2 : Infinity, ...alarms.map((row) => row.sounds ?? Infinity)));
  find("#alarm-list").classList.toggle("replaying", past !== null);
  write(find("#alarms-title"), say(past ? "liveAlarms" : "alarms"));
  find("#acknowledge-all").hidden = !acting || !alarms.some((row) => row.sounds && !row.crush);
  showRows(find("#pinned"), pinned, alarmRow);
  showRows(find("#alarms"), rows.filter((row) => !row.pinned), alarmRow, pinned.length ? null : say(lost ? "stale" : "noAlarms"));
  showRows(find("#past-alarms"), past?.alarms ?? [], alarmRow, say(past?.time === null ? "stale" : "noAlarms"));
  showRows(find("#set-aside"), suppressions.map((row) => ({ ...row, acting })), setAsideRow);
  find("#past-alarms").parentElement.hidden = !past;
  find("#set-aside").parentElement.hidden = !suppressions.length;
}

trouble.onclick = () => (trouble.hidden = true);
find("#acknowledge-all").onclick = () => openQuieten("acknowledge-all", say("acknowledge-all"), { seen_s: seenS });
