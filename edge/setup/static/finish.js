// Step 8: what is left to mend, saving, and provisioning.
import { h } from "./dom.js";
import { button, card, form, help, note, row } from "./fields.js";
import { act, go, remembered, send, state, tell, zones } from "./store.js";
import { hasWord, isolated, nameOf, say, sayWords } from "./words.js";

const reviews = remembered("review");
const MOST_LISTED = 100;
let provisioned = null;

export function problemText(problem, withZone = true) {
  const zone = zones().find((one) => one.id === problem.zone);
  const key = problem.key && (hasWord(`key_${problem.key}`) ? say(`key_${problem.key}`) : isolated(problem.key));
  const names = [withZone && zone && isolated(nameOf(zone)), problem.camera && say("cameraNumber", problem.camera), key];
  return [...names.filter(Boolean), sayWords(problem.cause)].join(": ");
}

export const save = (overwrite = false) => act(async () => {
  if (state.draft.problems.length) go({ step: "finish" });
  const { backup } = await send("save", { overwrite });
  tell(() => (backup ? say("savedWithBackup", backup) : say("saved")));
});

function listed(items, shown) {
  return [items.slice(0, MOST_LISTED).map(shown), items.length > MOST_LISTED && help("andMore", items.length - MOST_LISTED)];
}

function findings({ problems, warnings, notes }) {
  const mend = (problem) => h("div", { class: "box fault row" }, h("span", { class: "grow" }, problemText(problem)),
    button("mend", () => go({ step: problem.step, zone: problem.zone, camera: problem.camera })));
  return [
    problems.length ? listed(problems, mend) : note(say("siteIsValid", zones().length, zones().flatMap((zone) => zone.lights ?? []).length), "done"),
    warnings.length > 0 && [h("h3", {}, say("warnings")), listed(warnings, (words) => note(sayWords(words), "warning"))],
    notes.length > 0 && [h("h3", {}, say("notes")), listed(notes, (words) => note(sayWords(words)))],
  ];
}

function nextSteps({ out, brokers, changed_brokers, changed_nodes }) {
  const isPartial = changed_nodes.length < zones().length || changed_brokers.length < brokers.length;
  const names = (all) => all.join(", ") || say("none");
  const quoted = (path) => (/^[\p{L}\p{N}_./-]+$/u.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`);
  const step = (word, ...commands) => h("li", {}, say(word), commands.map((command) => h("code", { dir: "ltr" }, command)));
  return h("div", { id: "provisioned" }, note(say("provisioned", out), "done"),
    isPartial && note(say("toUpdate", names(changed_nodes), names(changed_brokers))), h("ol", {},
    provisioned.brokerDir
      ? step("copyBroker", ...brokers.map((name) => `${name}/ → ${provisioned.brokerDir}`))
      : step("startBroker", ...brokers.map((name) => `mosquitto -c ${quoted(`${out}/${name}/mosquitto.conf`)}`)),
    step("installNodes", `sudo deploy/install.sh --bundle ${quoted(`${out}/nodes/${zones()[0].id}`)}`),
    step("startMonitor", `crowdlight monitor ${quoted(`${out}/operators/${provisioned.operator}/site.toml`)}`),
    step("keepAuthority", `${out}/authority`)));
}

// It starts as the site was last provisioned, since a login that is left out stops working.
function provisioning(last) {
  const asking = form("provision", provisioned?.typed ?? { operators: last.operators.join(", "), broker_dir: last.broker_dir ?? "" }, async (typed) => {
    const operators = typed.operators.split(/[\s,،]+/).filter(Boolean), brokerDir = typed.broker_dir.trim() || null;
    provisioned = { ...(await send("provision", { operators, broker_dir: brokerDir })), typed, brokerDir, operator: operators[0] };
  });
  return card(say("provisionTitle"), help("provisionHelp"),
    asking.around("provision",
      asking.field("operators", "operators", { required: true, class: "wide" }),
      asking.field("brokerDir", "broker_dir", { class: "wide", placeholder: "/etc/mosquitto/crowdlight" })),
    provisioned && (provisioned.revision === state.draft.revision ? nextSteps(provisioned) : note(say("provisionAgain"))));
}

export function view() {
  const review = reviews("site", {}), isValid = review?.problems?.length === 0;
  return h("div", { class: "halves" },
    h("div", {}, card(say("check"), h("div", { id: "findings" }, review?.refusal ? note(review.refusal(), "fault") : review && findings(review)))),
    h("div", {}, isValid && provisioning(review),
      state.draft.unsaved && card(say("theDraft"), help("draftHelp"),
        row(button("discard", () => confirm(say("discardAsk")) && act(() => send("discard")), { class: "danger" })))));
}
