// The page's words in English and Arabic, and its numbers and times. The monitor translates reasons.
const WORDS = await (await fetch("static/words.json")).json();
const asked = new URLSearchParams(location.search).get("lang") ?? localStorage.language;
export let language = (asked ?? navigator.language).startsWith("ar") ? "ar" : "en";

// Isolated, so that a number or a Latin name does not reorder the Arabic around it.
export const isolated = (text) => `\u2068${text}\u2069`;
export const hasWords = (key) => Object.hasOwn(WORDS, key);

export function say(key, ...values) {
  const text = hasWords(key) ? WORDS[key][Number(language === "ar")] : key;
  return text.replaceAll("{}", () => isolated(values.shift()));
}

const grouped = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
export const whole = (value) => (value == null ? "–" : grouped.format(value));
export const hourly = (perMinute) => whole(perMinute == null ? null : 60 * perMinute);
export const sayDensity = (value) => (value == null ? "" : say("perM2", value.toFixed(1)));
export const sayShare = (share) => (share == null ? "–" : say("percent", whole(100 * share)));
export const sayBound = (text, atLeast) => (atLeast && text !== "–" ? say("atLeast", text) : text);

export function sayLeft(seconds) {
  if (seconds == null) return "";
  const left = Math.ceil(seconds);
  return say("timeLeft", `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`);
}

// Swedish writes a date and a time as ISO 8601 does.
const clockIn = (timeZone) => new Intl.DateTimeFormat("sv-SE", { dateStyle: "short", timeStyle: "medium", timeZone });
let clock = clockIn();

export function useTimeZone(name) {
  try {
    clock = clockIn(name ?? undefined);
  } catch {
    clock = clockIn(); // a browser may be older than the name
  }
}

export const wallTime = (seconds) => clock.format(1000 * seconds);

export function secondsOf(wall) {
  const wanted = Date.parse(`${wall}Z`) / 1000;
  if (!(wanted > 86400)) return 0;
  const nearer = (guess) => guess + wanted - Date.parse(`${wallTime(guess).replace(" ", "T")}Z`) / 1000;
  return nearer(nearer(wanted));
}

export function sayTime(seconds) {
  const [day, time] = wallTime(seconds).split(" ");
  return isolated(wallTime(Date.now() / 1000).startsWith(day) ? time : `${day} ${time}`);
}

export function applyLanguage(other = false) {
  if (other) localStorage.language = language = language === "en" ? "ar" : "en";
  Object.assign(document.documentElement, { lang: language, dir: language === "ar" ? "rtl" : "ltr" });
  for (const one of document.querySelectorAll("[data-say]")) one.textContent = say(one.dataset.say);
  for (const one of document.querySelectorAll("[data-label]")) one.ariaLabel = say(one.dataset.label);
}

// A browser would complain in its own language.
addEventListener("invalid", ({ target }) => {
  target.setCustomValidity(target.type === "number" && target.max ? say("between", target.min, target.max) : say("required"));
}, true);
for (const kind of ["input", "reset"]) {
  addEventListener(kind, ({ target }) => [...(target.form ?? target).elements ?? []].forEach((one) => one.setCustomValidity("")), true);
}
