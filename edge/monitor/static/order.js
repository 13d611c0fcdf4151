// Sends an override, and shows what each node answered.
import { post } from "./api.js";
import { find } from "./dom.js";
import { may, nameOf } from "./site.js";
import { isolated, say } from "./words.js";

const dialog = find("#order"), form = find("form", dialog), output = find("output", form);
const field = (name) => form.elements.namedItem(name);
const USUAL_SECONDS = 60, EVACUATION_SECONDS = 3600;
let zone = null, evacuating = false, opened = 0;

// The confirmation button sends what it was offered for, and disappears when the form changes.
function offer(words, fields) {
  Object.assign(field("force"), { textContent: say(words), hidden: false, onclick: () => send(fields) });
}

// It opens blank, so that the last order's action or reason is never sent by habit.
export function openOrder(chosen) {
  [zone, evacuating] = [chosen, false];
  opened++;
  form.reset();
  field("send").disabled = false;
  for (const option of field("action").options) option.disabled = option.hidden = !option.value || !may(option.dataset.needs ?? "operator");
  find("h2", dialog).textContent = zone === null ? say("overrideAll") : `${say("override")}: ${isolated(nameOf(zone))}`;
  output.value = "";
  field("force").hidden = true;
  dialog.showModal();
}

function line({ node, guards, status, reason }) {
  const signal = [null, node, zone].includes(guards) ? isolated(nameOf(node)) : say("signalFor", nameOf(node), nameOf(guards));
  return `${signal}: ${say(status)} (${reason})`;
}

async function send(fields) {
  const order = () => ({ zone, action: field("action").value, reason: field("reason").value, duration_s: field("seconds").valueAsNumber });
  const sent = order(), turn = opened;
  field("force").hidden = field("send").disabled = true;
  output.value = "…";
  try {
    const { answers, recorded } = await post("override", { ...sent, ...fields });
    if (turn !== opened) return;
    const troubleFirst = [...answers].sort((one, other) => (one.status === "accepted") - (other.status === "accepted"));
    output.value = [...(recorded ? [] : [say("history-failed")]), ...troubleFirst.map(line)].join("\n");
    const only = answers.filter((one) => one.status === "needs-force").map(({ node, guards }) => ({ node, guards }));
    const unchanged = JSON.stringify(sent) === JSON.stringify(order());
    if (only.length && !may("supervisor")) output.value = `${say("notAllowed")}\n${output.value}`;
    else if (only.length && unchanged) offer({ release: "force", forget: "forceForget" }[sent.action] ?? "forceOpen", { force: true, only });
  } catch (error) {
    output.value = error.message;
  }
  field("send").disabled = false;
}

form.onsubmit = (event) => {
  if (event.submitter?.formMethod === "dialog") return;
  event.preventDefault();
  if (field("action").value !== "evacuate") return send({});
  output.value = zone === null ? say("evacuateSite") : say("evacuateZone", nameOf(zone));
  offer("confirmEvacuation", {});
};
form.oninput = () => {
  field("force").hidden = true;
  if (evacuating === (field("action").value === "evacuate")) return;
  evacuating = !evacuating;
  field("seconds").value = evacuating ? EVACUATION_SECONDS : USUAL_SECONDS;
};
