// Says things in the chosen language. The server's messages come in both.
import { WORDS } from "./dictionary.js";

const asked = new URLSearchParams(location.search).get("lang") ?? localStorage.language;
export let language = (asked ?? navigator.language).startsWith("ar") ? "ar" : "en";

// So that a Latin name or a signed number keeps its order inside Arabic, and the other way round.
export const isolated = (text) => `${/\p{L}/u.test(text) ? "\u2068" : "\u2066"}${text}\u2069`;
export const hasWord = (key) => Object.hasOwn(WORDS, key);
export const say = (key, ...values) => WORDS[key][Number(language === "ar")].replaceAll("{}", () => isolated(values.shift()));
export const sayWords = (words) => words[language];

export function nameOf({ id, name }) {
  return String((typeof name === "object" ? name[language] ?? Object.values(name)[0] : name) ?? id);
}

export function applyLanguage(other = false) {
  if (other) localStorage.language = language = language === "en" ? "ar" : "en";
  Object.assign(document.documentElement, { lang: language, dir: language === "ar" ? "rtl" : "ltr" });
  document.title = say("title");
}
