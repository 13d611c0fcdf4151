// Asks the monitor for the site a few times a second. What is not fresh is shown as silent.
import { showAlarms } from "./alarms.js";
import { get, logIn, post } from "./api.js";
import { find, write } from "./dom.js";
import { buildMap, showMap } from "./map.js";
import { openOrder } from "./order.js";
import { offerExports, openHistory, replayed } from "./replay.js";
import { openSigns } from "./signs.js";
import { learnSite, may, showing, site } from "./site.js";
import { showCrushes, showSummary } from "./summary.js";
import { applyLanguage, language, say, sayTime, useTimeZone } from "./words.js";
import { openZone, showZone } from "./zone.js";

const POLL_MS = 250, STALE_MS = 2500;
const NOTHING = { time: null, zones: {}, groups: [], worst: [], tally: {}, totals: {}, alarms: [], overrides: [], suppressions: [] };
let live = null, past = null, askedAt = -Infinity, locked = false;

const query = () => ({ lang: language, group: showing.group, zone: showing.zone });

function show() {
  const lost = Date.now() - askedAt > STALE_MS, now = lost ? NOTHING : live, view = lost ? NOTHING : past ?? live;
  let banner = "";
  if (lost) banner = say(locked ? "loginNeeded" : "pageLost");
  else if (past) banner = past.time === null ? say("historyUnread") : say("replaying", sayTime(past.time));
  else if (!live.broker) banner = say("brokerLost");
  write(find("#banner"), banner);
  find("#banner").hidden = !banner;
  showing.role = (!locked && live?.role) || null;
  write(find("#user"), showing.role ? say("logOut", live.user, say(showing.role)) : say("logIn"));
  find("#override-all").hidden = !may("operator");
  showCrushes(now, past !== null);
  showSummary(view);
  showMap(view, view === live);
  showZone(view, view === live);
  showAlarms(now, lost ? null : past, lost);
}

function build() {
  if (!site.name) return;
  document.title = find("#site").textContent = site.name[language];
  buildMap();
}

async function poll() {
  try {
    if (!site.name) {
      learnSite(await get("site"));
      useTimeZone(site.time_zone);
      build();
    }
    const started = Date.now();
    live = await get("overview", query(), STALE_MS);
    if (live.layout !== site.version) location.reload();
    [askedAt, locked] = [started, false];
  } catch (error) {
    if (error.status === 401 && !locked) logIn();
    locked = error.status === 401;
  }
  setTimeout(poll, POLL_MS);
  try {
    show();
  } catch (error) {
    askedAt = -Infinity; // a screen that is half drawn must not pass for live
    show();
    throw error;
  }
}

// Apart from the live poll, so that a history that cannot be read never hides the alarms.
async function pollReplay() {
  past = await replayed(query()).catch(() => NOTHING);
  setTimeout(pollReplay, POLL_MS);
}

function showGroup(group) {
  if (group === showing.group) return;
  showing.group = group;
  buildMap();
  show();
}

addEventListener("click", ({ target }) => {
  const { goto, group } = target.closest("[data-goto], [data-group]")?.dataset ?? {};
  if (group !== undefined) showGroup(Number(group));
  if (!site.byId.has(goto)) return;
  if (target.closest("#crush")) find("#history").hidden = true; // a crush that is happening now
  showGroup(site.groupOf.get(goto) ?? null);
  openZone(site.byId.get(goto));
});
find("#back").onclick = () => showGroup(null);
find("#override-all").onclick = () => openOrder(null);
find("#open-history").onclick = () => live && openHistory(live.time);
find("#open-signs").onclick = () => openSigns();
find("#user").onclick = () => (showing.role ? post("logout") : logIn());
find("#language").onclick = () => {
  applyLanguage(true);
  offerExports();
  build();
  show();
};
// A dialog starts below the banners, or it would hide a crush that begins while it is open.
new ResizeObserver(([{ target }]) => document.body.style.setProperty("--notices", `${target.offsetHeight}px`)).observe(find("#notices"));
// These cover a request that hangs, and a phone that wakes with an old page on its screen.
setInterval(() => Date.now() - askedAt > STALE_MS && show(), 500);
addEventListener("visibilitychange", show);
applyLanguage();
poll();
pollReplay();
