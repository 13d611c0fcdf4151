// Sends an override, and shows what each node answered.
import { post } from "./api.js";
import { find } from "./dom.js";
import { isolated, say, sayReason } from "./words.js";

const dialog = find("#order"), form = find("form", dialog), output = find("output", form);
const field = (name) => form.elements.namedItem(name);
let zone = null;

export function openOrder(chosen) {
  zone = chosen;
  find("h2", dialog).textContent = zone === null ? say("overrideAll") : `${say("override")}: ${isolated(zone)}`;
  output.value = "";
  field("force").hidden = true;
  dialog.showModal();
}

async function send(force) {
  const order = { action: field("action").value, reason: field("reason").value, duration_s: field("seconds").valueAsNumber };
  field("force").hidden = field("send").disabled = true;
  output.value = "…";
  try {
    const { answers, recorded } = await post("override", { ...order, zone, force });
    const lines = answers.map((one) => `${isolated(one.node)}: ${say(one.status)} (${sayReason(one.reason)})`);
    output.value = [...lines, ...(recorded ? [] : [say("history-failed")])].join("\n");
    field("force").hidden = !answers.some((one) => one.status === "needs-force");
  } catch (error) {
    output.value = error.message;
  }
  field("send").disabled = false;
}

form.onsubmit = (event) => {
  if (event.submitter?.formMethod === "dialog") return;
  event.preventDefault();
  send(false);
};
// The second confirmation is for the order that was refused, and no other.
form.oninput = () => (field("force").hidden = true);
field("force").onclick = () => send(true);
