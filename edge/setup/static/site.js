// Step 1: the site, its zones, its broker and its sectors.
import { h } from "./dom.js";
import { button, card, choice, flagField, form, help, labelled, nameFields, numberField, removeButton, row, textField } from "./fields.js";
import { at, camerasOf, change, edit, go, send, state, zones } from "./store.js";
import { language, nameOf, say } from "./words.js";

export function newZone() {
  const adding = form("new-zone", { id: "" }, async ({ id }) => {
    await send("add_zone", { id: id.trim() });
    go({ step: "camera", zone: id.trim(), camera: null });
  });
  return adding.around("addZone", adding.field("newZoneId", "id", { required: true, placeholder: "gate-1" }));
}

function zoneRow(zone, index) {
  const cameras = camerasOf(index).map((one) => one.table), all = (has) => cameras.every(has);
  const faulty = (step) => state.draft.problems.some((one) => one.zone === zone.id && one.step === step);
  const done = {
    camera: all((one) => one.source !== undefined),
    floor: all((one) => one.image_points || one.area_m2),
    reference: all((one) => one.reference),
    signals: zones().some((other) => other.lights?.some((light) => (light.guards ?? other.id) === zone.id)),
    adapt: all((one) => one.model ?? zone.model),
  };
  return h("tr", {}, h("th", {}, nameOf(zone)), Object.entries(done).map(([step, isDone]) => {
    const [kind, sign] = faulty(step) ? ["toMend", "!"] : isDone ? ["isDone", "✓"] : ["notYet", "–"];
    const label = `${say(`step_${step}`)}: ${say(kind)}`;
    return h("td", {}, h("button", { type: "button", class: kind, "aria-label": label, title: label, onclick: () => go({ step, zone: zone.id }) }, sign));
  }));
}

const MOST_ROWS = 200;

const zoneTable = () => h("table", { class: "progress" },
  h("tr", {}, h("th"), ["camera", "floor", "reference", "signals", "adapt"].map((step) => h("th", {}, say(`step_${step}`)))),
  zones().slice(0, MOST_ROWS).map(zoneRow));

const address = (keys, host, ...more) =>
  row(textField("host", [...keys, "host"], { placeholder: host }), numberField("port", [...keys, "port"], { placeholder: "1883" }), more);

function broker() {
  const keys = ["mqtt", "fallbacks"], fallbacks = at(keys) ?? [];
  return card(say("broker"), help("brokerHelp"), address(["mqtt"], "127.0.0.1"),
    fallbacks.map((_, n) => address([...keys, n], "127.0.0.1", removeButton(() => edit([[[...keys, n], null]])))),
    row(button("addFallback", () => edit([[[...keys, fallbacks.length], { port: 1883 }]]), { disabled: fallbacks.length >= 4 })));
}

function sectors() {
  const adding = form("new-sector", { id: "" }, ({ id }) => send("add_sector", { id: id.trim() }));
  return card(say("sectors"), help("sectorsHelp"),
    (at(["sectors"]) ?? []).map((sector, n) => h("fieldset", { key: sector.id }, h("legend", {}, sector.id),
      nameFields(["sectors", n, "name"]),
      address(["sectors", n, "mqtt"], "", removeButton(() => change("remove_sector", { id: sector.id }))))),
    adding.around("addSector", adding.field("newSectorId", "id", { required: true, placeholder: "north" })));
}

const SIGN_LANGUAGES = ["ar", "bn", "en", "fa", "fr", "hi", "id", "tr", "ur"], MOST_SIGN_LANGUAGES = 6;

// A choice for each of the signs' languages, and a blank one to add another.
function signLanguages() {
  const keys = ["display", "languages"], chosen = at(keys) ?? ["ar", "en"], names = new Intl.DisplayNames(language, { type: "language" });
  return row([...chosen, null].slice(0, MOST_SIGN_LANGUAGES).map((own, n) => {
    const free = SIGN_LANGUAGES.filter((code) => code === own || !chosen.includes(code)).map((code) => [code, names.of(code)]);
    const changed = (code) => edit([[keys, [...chosen.slice(0, n), code, ...chosen.slice(n + 1)].filter(Boolean)]]);
    return labelled("signLanguage", choice(`display.languages.${n}`, own, own && chosen.length === 1 ? free : [[null, "–"], ...free], changed));
  }));
}

export const view = () => h("div", { class: "halves" },
  h("div", {},
    card(say("theSite"), nameFields(["display", "name"]),
      row(textField("siteId", ["site"], { empty: "" }),
        textField("timeZone", ["display", "time_zone"], { list: "time-zones", placeholder: Intl.DateTimeFormat().resolvedOptions().timeZone })),
      h("datalist", { id: "time-zones" }, Intl.supportedValuesOf("timeZone").map((name) => h("option", { value: name }))),
      signLanguages(),
      flagField("allowPictures", ["allow_pictures"])),
    card(say("zones"), help("zonesHelp"), newZone(), zones().length > 0 && zoneTable(),
      zones().length > MOST_ROWS && help("andMore", zones().length - MOST_ROWS))),
  h("div", {}, broker(), sectors()));
