// One zone, opened: its alarms, its figures, its cameras and its charts.
import { alarmRow } from "./alarms.js";
import { get } from "./api.js";
import { calibrate } from "./calibration.js";
import { signalWords } from "./cards.js";
import { charts } from "./charts.js";
import { fill, find, fixed, make, mark, write } from "./dom.js";
import { openOrder } from "./order.js";
import { dropPicture, look } from "./picture.js";
import { openQuieten } from "./quieten.js";
import { openSigns } from "./signs.js";
import { may, nameOf, showing, site } from "./site.js";
import { hourly, isolated, say, sayBound, sayShare, whole } from "./words.js";

const dialog = find("#zone"), camera = find("#camera");
let zone = null, drawnFor = null, drawing = false;

export function openZone(chosen) {
  [zone, showing.zone, drawnFor] = [chosen, chosen.id, null];
  find("h2", dialog).textContent = nameOf(zone.id);
  for (const one of ["#facts", "#charts", "#zone-alarms", "#zone-level"]) find(one).replaceChildren();
  camera.replaceChildren(...zone.cameras.map((id) => make("option", { value: id, textContent: say("camera", id) })));
  dropPicture();
  dialog.showModal();
}

const chosenCamera = () => (zone.cameras.length > 1 ? camera.value : null);
dialog.onclose = () => {
  if (dialog.open) return;
  showing.zone = null;
  dropPicture();
};
find("#span").onchange = () => (drawnFor = null);
find("#override-zone").onclick = () => openOrder(zone.id);
find("#look").onclick = () => look(zone.id, chosenCamera());
find("#zone-signs").onclick = () => openSigns(zone.id);
camera.onchange = dropPicture;
find("#calibrate").onclick = () => calibrate(zone.id, chosenCamera());
find("#out-of-service").onclick = () => openQuieten("out-of-service", `${say("takeOutOfService")}: ${isolated(nameOf(zone.id))}`, { zone: zone.id });

function rescueSeconds(density) {
  const { step, speeds } = site.rescue;
  return Math.round(zone.length_m / speeds[Math.min(speeds.length - 1, Math.ceil(density / step))]);
}

async function drawCharts(end) {
  const start = end - find("#span").value, asked = zone;
  [drawing, drawnFor] = [true, end];
  const drawn = await get("chart", { zone: zone.id, start, end }).then((data) => charts(asked, data, start, end), (error) => [error.message]);
  if (asked === zone) find("#charts").replaceChildren(...drawn);
  drawing = false;
}

const joined = (...parts) => parts.filter(Boolean).join(" · ");

function nodeWords({ health, other_site_file: otherFile, key_switch: key }) {
  return joined(
    key && key !== "automatic" && say("keySwitch", say(key)),
    health && say("nodeWell", fixed(health.frame_rate, 1)),
    health?.temperature_c != null && say("celsius", fixed(health.temperature_c, 0)),
    health?.throttled?.length && say("nodeThrottled"),
    otherFile && say("nodeOtherFile"));
}

function waitWords({ aspect, wait_s: wait }) {
  if (aspect !== "red" || wait == null) return "";
  return wait < 120 ? say("waitSeconds", 5 * Math.max(1, Math.round(wait / 5))) : say("waitMinutes", Math.round(wait / 60));
}

function facts(now) {
  const count = sayBound(whole(now.count), now.at_least), soon = now.crowded_in_s > 0 && now.crowded_in_s < 120;
  return [
    [say("state"), joined(say(now.state), now.reason)],
    ...now.signals.map((one) => [one.stands_in ? say("signalIn", nameOf(one.stands_in)) : say("signal"), joined(signalWords(one), waitWords(one), one.reason)]),
    ...(now.arrows ?? []).map((one) => [say("arrowTo", one.leads_to.map(nameOf).join(" · ")), joined(one.lit ? say("arrowLit") : say("arrowDark"), one.reason)]),
    ...Object.entries({
      density: joined(fixed(now.density, 2), now.density != null && now.trend != null && say(["falling", "steady", "rising"][now.trend + 1]), soon && say("crowdedIn", whole(now.crowded_in_s))),
      peak: fixed(now.peak_density, 1),
      inside: zone.holds ? say("ofHolds", count, whole(zone.holds)) : count,
      inPerHour: hourly(now.in_per_min),
      outPerHour: hourly(now.out_per_min),
      expectedPerHour: hourly(now.expected_per_min),
      floorSeen: sayShare(now.floor_seen),
      speed: fixed(now.speed, 2),
      stage: now.stage == null ? "–" : say(`stage${now.stage}`),
      rescue: now.density == null ? "–" : say("aboutSeconds", rescueSeconds(now.density)),
      node: nodeWords(now) || "–",
    }).map(([key, text]) => [say(key), text]),
  ];
}

// In a replay nothing can be done to the zone, since what is shown is not what is there.
export function showZone({ zones, zone_alarms: alarms = [], time }, live) {
  if (!dialog.open) return;
  const now = zones[zone.id] ?? { level: "stale", state: "stale", signals: [] }, acting = live && may("operator"), supervising = live && may("supervisor");
  mark(find("#zone-level"), "level", now.level);
  write(find("#zone-level"), say(now.level));
  find("#override-zone").hidden = !acting || !now.signals.length;
  find("#zone-signs").hidden = !now.signals.length;
  find("#look").hidden = !acting || !site.pictures;
  camera.hidden = find("#look").hidden || zone.cameras.length < 2;
  find("#calibrate").hidden = !supervising || !site.pictures;
  find("#out-of-service").hidden = !supervising || ["crush", "out-of-service"].includes(now.level);
  fill(find("#zone-alarms"), alarms.map((row) => ({ ...row, acting })), alarmRow);
  fill(find("#facts"), facts(now).map((fact, index) => [...fact, index]),
    ([name, text]) => make("div", {}, make("dt", { textContent: name }), make("dd", { textContent: text })));
  const due = drawnFor === null || Math.abs(time - drawnFor) > find("#span").value / 300;
  if (time && due && !drawing) drawCharts(time);
}
