// Replays a stretch of history on the map, marks its events, and offers it for export.
import { get } from "./api.js";
import { find, make } from "./dom.js";
import { nameOf, site } from "./site.js";
import { language, say, sayTime, secondsOf, wallTime } from "./words.js";

const form = find("#history"), SPEED = 10, TABLES = ["readings", "totals", "lamps", "alarms", "overrides", "suppressions", "reminders"];
const AFTER_S = 0.05; // a mark leads to just after its event
let playing = false, last = 0, kept = {}, turn = 0;

const stretch = () => ({ start: secondsOf(form.start.value), end: secondsOf(form.end.value) });
const chosen = () => ({ ...stretch(), ...(form.zone.value ? { zone: form.zone.value } : {}) });

async function markEvents() {
  const { start, end } = stretch(), asked = ++turn, { events } = await get("events", chosen()).catch(() => ({ events: [] }));
  if (asked !== turn) return;
  find("#marks").replaceChildren(...events.map(({ time, kind, code, zone }) => {
    const share = (time + AFTER_S - start) / (end - start), title = [sayTime(time), say(code), zone && nameOf(zone)].filter(Boolean).join(" · ");
    const onclick = () => ([form.position.value, playing] = [share, false]);
    return make("button", { type: "button", className: kind, title, ariaLabel: title, style: `left: ${100 * share}%`, onclick });
  }));
}

function offerLinks() {
  const link = (path, query, text) =>
    make("a", { href: `api/${path}?${new URLSearchParams({ ...chosen(), ...query })}`, target: "_blank", textContent: text });
  find("#exports").replaceChildren(link("report", { lang: language }, say("report")), ...TABLES.map((table) => link("export", { table, about: true }, `${say(table)} CSV`)));
  markEvents();
}

export function offerExports() {
  if (form.hidden) return;
  const zone = form.zone.value;
  form.zone.replaceChildren(new Option(say("wholeSite"), ""), ...site.zones.map(({ id }) => new Option(nameOf(id), id)));
  form.zone.value = zone;
  offerLinks();
}

export function openHistory(now) {
  [form.start.value, form.end.value] = [now - 600, now].map((time) => wallTime(time).replace(" ", "T"));
  [form.hidden, form.position.value, playing, kept] = [false, 1, false, {}];
  offerExports();
}

form.onchange = ({ target }) => target === form.position || offerLinks();
form.onsubmit = (event) => event.preventDefault();
form.live.onclick = () => (form.hidden = true);
form.play.onclick = () => {
  [playing, last] = [!playing, performance.now()];
  if (form.position.valueAsNumber === 1) form.position.value = 0;
};

// Null while the page is live. A moment that stands still is asked for again only now and then.
export async function replayed(query) {
  if (form.hidden) return null;
  const { start, end } = stretch(), now = performance.now();
  if (playing && end > start) form.position.value = form.position.valueAsNumber + (SPEED * (now - last)) / 1000 / (end - start);
  last = now;
  const asked = { ...query, time: start + form.position.valueAsNumber * (end - start) }, key = JSON.stringify(asked);
  if (key !== kept.key || now - kept.at > 3000) kept = { key, at: now, view: await get("overview", asked, 5000) };
  return form.hidden ? null : kept.view;
}
