// Step 5: the signals and arrows that are wired to a zone's node, and a test of their lamps.
import { h } from "./dom.js";
import { button, card, choice, choiceField, flagField, help, labelled, note, row, tick, zoneOptions } from "./fields.js";
import { act, ask, at, chosen, edit, page, state, zones } from "./store.js";
import { say, sayWords } from "./words.js";

const COLOURS = ["red", "yellow", "green"];
const HEADER = [27, 28, 3, 5, 7, 29, 31, 26, 24, 21, 19, 23, 32, 33, 8, 10, 36, 11, 12, 35, 38, 40, 15, 16, 18, 22, 37, 13];
const LAST_RESTING_HIGH = 8;
const SPARE = [23, 24, 25, 12, 13, 19, 9, 10, 11, 18, 14, 15, 16, 20, 21, 17, 27, 22, 26, 7, 8, 4, 5, 6, 2, 3];
const pinOptions = () => HEADER.map((place, pin) => [pin, say("pin", `GPIO ${pin}`, place)]);
const pinFields = (keys, names) => row(names.map((name) => choiceField(name, [...keys, name], pinOptions())));

function usedPins() {
  const { zone } = chosen(), tables = [zone.key_switch, ...(zone.arrows ?? []), ...(zone.lights ?? []).flatMap((light) => [light, light.feedback])];
  return new Set([zone.heartbeat_pin, ...tables.flatMap((table) => Object.values(table ?? {}))]);
}

// The same table, with a spare pin in place of each that is taken. Those that rest at `off` come first.
function withFreePins(table, used = usedPins()) {
  const restsOff = (pin) => pin <= LAST_RESTING_HIGH === Boolean(table.active_low);
  return Object.fromEntries(Object.entries(table).map(([key, pin]) => {
    if (typeof pin !== "number") return [key, pin];
    const free = [pin, ...SPARE.filter(restsOff), ...SPARE].find((one) => !used.has(one)) ?? pin;
    used.add(free);
    return [key, free];
  }));
}

function addSignal(map) {
  const { zone, zoneKeys } = chosen(), used = usedPins();
  const needsHeartbeat = map.heartbeat_pin !== undefined && zone.heartbeat_pin === undefined;
  const heartbeat = needsHeartbeat ? [[[...zoneKeys, "heartbeat_pin"], withFreePins({ pin: map.heartbeat_pin }, used).pin]] : [];
  return [...heartbeat, [[...zoneKeys, "lights", zone.lights?.length ?? 0], withFreePins(map.light, used)]];
}

const optionalTable = (word, keys, table) =>
  tick(word, Boolean(at(keys)), (isWanted) => edit(() => [[keys, isWanted ? withFreePins(table) : null]]), keys.join("."));

function signal(light, index) {
  const { zone, zoneKeys } = chosen(), keys = [...zoneKeys, "lights", index];
  const upstream = zones().find((other) => other.id === (light.guards ?? zone.id))?.upstream ?? [];
  const litAtStart = COLOURS.filter((colour) => light[colour] <= LAST_RESTING_HIGH !== Boolean(light.active_low));
  return card(say("signalNumber", index + 1),
    row(choiceField("guards", [...keys, "guards"], [[null, say("thisZone")], ...zoneOptions((other) => other.id !== zone.id)]),
      (upstream.length > 1 || light.stands_in) &&
        choiceField("standsIn", [...keys, "stands_in"], [[null, say("allUpstream")], ...zoneOptions((other) => upstream.includes(other.id))])),
    pinFields(keys, COLOURS),
    flagField("activeLow", [...keys, "active_low"]),
    h("div", {}, litAtStart.length > 0 && note(say("litAtStart", litAtStart.map((colour) => `GPIO ${light[colour]}`).join(", ")))),
    flagField("atEntrance", [...keys, "closed_in_evacuation"]),
    optionalTable("hasFeedback", [...keys, "feedback"], state.draft.pin_maps.relay_board.feedback),
    h("div", {}, light.feedback && [pinFields([...keys, "feedback"], COLOURS), flagField("inputsActiveLow", [...keys, "feedback", "active_low"])]),
    row(button("removeSignal", () => edit([[keys, null]]), { class: "danger" })));
}

const MOST_ARROWS = 6, MOST_BRANCH_ZONES = 10;
const branchOf = (arrow) => [arrow.leads_to ?? []].flat();

// The zones that this one feeds, and that no arrow points to yet. A fork needs two arrows or none.
function unsignedWays() {
  const { zone } = chosen(), arrows = zone.arrows ?? [], signed = arrows.flatMap(branchOf);
  const ways = zones().filter((other) => other.upstream?.includes(zone.id) && !signed.includes(other.id));
  return arrows.length + ways.length < 2 ? [] : ways.slice(0, Math.max(0, MOST_ARROWS - arrows.length));
}

function addArrows() {
  const { zone, zoneKeys } = chosen(), used = usedPins(), first = zone.arrows?.length ?? 0;
  return unsignedWays().map((way, n) => [[...zoneKeys, "arrows", first + n], withFreePins({ pin: SPARE[0], leads_to: way.id }, used)]);
}

function arrow(table, index) {
  const { zone, zoneKeys } = chosen(), keys = [...zoneKeys, "arrows", index], branch = branchOf(table);
  const place = (id, n) => {
    const others = zoneOptions((other) => other.id === id || (other.id !== zone.id && !branch.includes(other.id)));
    const changed = (value) => edit([[[...keys, "leads_to"], [...branch.slice(0, n), value, ...branch.slice(n + 1)].filter(Boolean)]]);
    return labelled(n ? "thenTo" : "leadsTo", choice([...keys, "leads_to", n].join("."), id, n ? [[null, "–"], ...others] : others, changed));
  };
  return card(say("arrowLit", index + 1),
    row([...branch, null].slice(0, MOST_BRANCH_ZONES).map(place)),
    row(choiceField("key_pin", [...keys, "pin"], pinOptions())),
    flagField("activeLow", [...keys, "active_low"]),
    row(button("removeArrow", () => edit([[keys, null]]), { class: "danger" })));
}

function arrows() {
  const own = chosen().zone.arrows ?? [], canAdd = unsignedWays().length > 0;
  return (own.length > 0 || canAdd) && [
    card(say("key_arrows"), help("arrowsHelp"), canAdd && row(button("addArrows", () => edit(addArrows)))),
    own.map(arrow),
  ];
}

// A test's result holds only for the wiring that it tried.
const wiring = (zone) => JSON.stringify([zone.lights, zone.arrows, zone.heartbeat_pin]);

let testedWiring = null;
let test = { state: "none" }, closedPathOf = null;

// The server ends a test that is not being asked about, so leaving this step ends it too.
async function watch() {
  while (test.state === "running" && document.getElementById("lamps")?.dataset.zone === test.zone) {
    test = await ask("watch_lamps");
    page.render();
    await new Promise((resolve) => setTimeout(resolve, 150));
  }
  if (test.state === "running") test = await ask("stop_lamps");
}

async function startTest() {
  const { zone } = chosen();
  await act(async () => {
    test = await ask("test_lamps", { id: zone.id, path_is_closed: closedPathOf === zone.id });
    closedPathOf = null;
    testedWiring = wiring(chosen().zone);
  });
  await watch().catch(() => (test = { ...test, state: "stopped", aspect: null }));
  page.render();
}

export const stopTest = () => test.state === "running" && act(async () => (test = await ask("stop_lamps")), { queued: false });

function lampTest() {
  const { zone } = chosen(), isMock = state.draft.mock_pins;
  const own = test.zone === zone.id && (test.state === "running" || testedWiring === wiring(zone)) ? test : { state: "none" };
  const isRunning = own.state === "running", lights = zone.lights ?? [];
  const isSensed = !zone.arrows?.length && lights.every((light) => light.feedback);
  const ended = { done: isMock ? "mockTestDone" : isSensed ? "feedbackAgrees" : "testDone", stopped: "testStopped" }[own.state];
  return card(say("lampTest"),
    note(say(isMock ? "mockPins" : "realPins")),
    h("div", { id: "lamps", "data-zone": zone.id, "data-state": own.state }, lights.map((_, index) =>
      h("div", { class: `signal ${own.signal === index ? own.aspect : ""}` }, COLOURS.map((colour) => h("i", { class: colour }))))),
    h("div", { role: "status" },
      isRunning && h("p", {}, own.aspect ? say("nowLit", own.signal + 1, say(own.aspect))
        : Number.isInteger(own.arrow) ? say("arrowLit", own.arrow + 1) : say("relayPullsIn")),
      ended && note(say(ended), "done"), own.fault && note(sayWords(own.fault), "fault")),
    !isMock && tick("pathIsClosed", closedPathOf === zone.id, (isClosed) => ((closedPathOf = isClosed ? zone.id : null), page.render())),
    row(isRunning ? button("stop", stopTest, { class: "danger" })
      : button("testLamps", startTest, { class: "main", disabled: !isMock && closedPathOf !== zone.id })));
}

export function view() {
  const { zone, zoneKeys } = chosen(), keySwitch = [...zoneKeys, "key_switch"];
  return h("div", { class: "halves" },
    h("div", {},
      card(say("step_signals"), help("signalsHelp"),
        row(Object.entries(state.draft.pin_maps).map(([name, map]) => button(`add_${name}`, () => edit(() => addSignal(map)))))),
      (zone.lights ?? []).map(signal), arrows()),
    h("div", {},
      card(say("theNode"),
        row(choiceField("heartbeat", [...zoneKeys, "heartbeat_pin"], [[null, say("none")], ...pinOptions()])), help("heartbeatHelp"),
        optionalTable("hasKeySwitch", keySwitch, { hold: 12, flash: 13 }),
        zone.key_switch && [pinFields(keySwitch, ["hold", "flash"]), flagField("inputsActiveLow", [...keySwitch, "active_low"], true)]),
      (zone.lights?.length > 0 || zone.arrows?.length > 0) && lampTest()));
}
