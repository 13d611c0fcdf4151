// Replays a stretch of history on the diagram, and offers it for export.
import { get } from "./api.js";
import { find, make } from "./dom.js";
import { say } from "./words.js";

const form = find("#history"), SPEED = 10;
let playing = false, last = 0;

const local = (date) => new Date(date - 60000 * date.getTimezoneOffset()).toISOString().slice(0, 19);
const stretch = () => ({ start: new Date(form.start.value) / 1000 || 0, end: new Date(form.end.value) / 1000 || 0 });

export function offerExports() {
  const link = (path, query, text) =>
    make("a", { href: `api/${path}?${new URLSearchParams({ ...stretch(), ...query })}`, target: "_blank", textContent: text });
  const tables = ["readings", "lamps", "alarms", "overrides"].map((table) => link("export", { table }, `${say(table)} CSV`));
  find("#exports").replaceChildren(...tables, link("report", {}, say("report")));
}

export function openHistory(now) {
  form.start.value = local(new Date(1000 * (now - 600)));
  form.end.value = local(new Date(1000 * now));
  [form.hidden, form.position.value, playing] = [false, 1, false];
  offerExports();
}

form.onchange = offerExports;
form.onsubmit = (event) => event.preventDefault();
form.live.onclick = () => (form.hidden = true);
form.play.onclick = () => {
  [playing, last] = [!playing, performance.now()];
  if (form.position.valueAsNumber === 1) form.position.value = 0;
};

// Null while the page is live.
export async function replayed() {
  if (form.hidden) return null;
  const { start, end } = stretch(), now = performance.now();
  if (playing && end > start) form.position.value = form.position.valueAsNumber + (SPEED * (now - last)) / 1000 / (end - start);
  last = now;
  return get("replay", { time: start + form.position.valueAsNumber * (end - start) }, 3000);
}
