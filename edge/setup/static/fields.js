// Controls. One that is given keys changes the draft as it is typed in.
import { h } from "./dom.js";
import { act, at, edit, go, place, upload, zones } from "./store.js";
import { nameOf, say } from "./words.js";

export const button = (word, onclick, more = {}) => h("button", { type: "button", onclick, "data-do": word, ...more }, say(word));
export const removeButton = (onclick) => h("button", { type: "button", class: "remove", "aria-label": say("remove"), title: say("remove"), onclick }, "✕");
export const help = (word, ...values) => h("p", { class: "help" }, say(word, ...values));
export const note = (text, kind = "note") => h("p", { class: `box ${kind}` }, text);
export const card = (title, ...children) => h("section", { class: "card" }, title && h("h2", {}, title), children);
export const row = (...children) => h("div", { class: "row" }, children);
export const labelled = (word, control) => h("label", { class: "field" }, h("span", {}, say(word)), control);

// Arabic digits and decimal commas are understood. Other text is kept, and the draft lists it as a problem.
export function number(text) {
  const plain = text.trim().replace(/[٠-٩۰-۹]/g, (digit) => digit.charCodeAt(0) % 16).replace(/[,٫،]/, ".").replace("−", "-");
  if (/^[^0]\d{0,2},\d{3}$/.test(text.trim())) return text; // a thousand, or a decimal comma?
  return /^[-+]?(\d+\.?\d*|\.\d+)$/.test(plain) ? Number(plain) : text;
}

export function input(keys, { parse = (text) => text.trim(), empty = null, ...more } = {}) {
  const name = keys.join(".");
  const oninput = ({ target: { value } }) => edit([[keys, value.trim() ? parse(value) : empty]], name);
  return h("input", { name, key: name, value: String(at(keys) ?? ""), oninput, dir: "ltr", autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...more });
}

export const textField = (word, keys, more) => labelled(word, input(keys, more));
export const numberField = (word, keys, more) => labelled(word, input(keys, { parse: number, inputmode: "decimal", class: "short", ...more }));

export function tick(word, checked, changed, name = word) {
  return h("label", { class: "tick" }, h("input", { type: "checkbox", name, checked, onchange: (event) => changed(event.target.checked) }), say(word));
}

export const flagField = (word, keys, usual = false) =>
  tick(word, at(keys) ?? usual, (value) => edit([[keys, value === usual ? null : value]]), keys.join("."));

// `options` are pairs of a value and its text. A value that is not among them is still shown.
export function choice(name, value, options, changed) {
  const all = options.some(([one]) => one === value) ? options : [...options, [value, String(value ?? "")]];
  const onchange = (event) => changed(all[event.target.selectedIndex][0]);
  return h("select", { name, value: String(value ?? ""), onchange }, all.map(([one, text]) => h("option", { value: String(one ?? "") }, text)));
}

export const choiceField = (word, keys, options) =>
  labelled(word, choice(keys.join("."), at(keys) ?? null, options, (value) => edit([[keys, value]])));

export const zoneOptions = (wanted = () => true) => zones().filter(wanted).map((zone) => [zone.id, nameOf(zone)]);

function byLanguage(name) {
  return typeof name === "string" ? { [/\p{Script=Arabic}/u.test(name) ? "ar" : "en"]: name } : { ...name };
}

export function nameFields(keys) {
  return row(["en", "ar"].map((language) => {
    const name = [...keys, language].join(".");
    const renamed = (text) => {
      const names = Object.entries({ ...byLanguage(at(keys)), [language]: text }).filter(([, one]) => one);
      const isPlain = names.length === 1 && byLanguage(names[0][1])[names[0][0]];
      return [[keys, !names.length ? null : isPlain || Object.fromEntries(names)]];
    };
    const oninput = ({ target: { value } }) => edit(() => renamed(value.trim()), name);
    const value = byLanguage(at(keys))[language] ?? "";
    return labelled(`name_${language}`, h("input", { name, key: name, value, oninput, lang: language, dir: language === "ar" ? "rtl" : "ltr", maxlength: 80 }));
  }));
}

const unstored = {};
const MAY_HOLD_PASSWORD = /@|(pas|pwd|token|secret|auth|key)\w*=/i;

// A form that is sent as a whole. What is typed into it outlives a reload, unless it may be a password.
export function form(id, start, submitted) {
  const values = () => ({ ...start, ...place.forms[id], ...unstored[id] });
  const keep = (name, value) => {
    unstored[id] = { ...unstored[id], [name]: value };
    const isSecret = name === "password" || MAY_HOLD_PASSWORD.test(value);
    if (!isSecret) go({ forms: { ...place.forms, [id]: { ...place.forms[id], [name]: value } } });
  };
  const onsubmit = (event) => {
    event.preventDefault();
    const sent = values();
    act(async () => {
      await submitted(sent);
      delete unstored[id];
      delete place.forms[id];
      if (event.target.contains(document.activeElement)) document.activeElement.blur();
      go({});
    });
  };
  return {
    field: (word, name, more = {}) =>
      labelled(word, h("input", { name, value: String(values()[name]), oninput: (event) => keep(name, event.target.value), dir: "ltr", autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...more })),
    around: (word, ...fields) =>
      h("form", { key: id, class: "row", onsubmit }, fields, h("button", { type: "submit", class: "main", "data-do": word }, say(word))),
  };
}

// `uploaded` is called for each picture, with the name under which the server holds it.
export function pictureButton(word, uploaded, more = {}) {
  const onchange = ({ target }) => {
    const files = [...target.files];
    target.value = "";
    act(async () => {
      for (const file of files) await uploaded(await upload(file));
    });
  };
  return h("label", { class: "button" }, say(word), h("input", { type: "file", name: word, accept: "image/*", onchange, ...more }));
}
