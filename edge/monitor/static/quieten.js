// Asks for the reason and the expiry of a bulk acknowledgement, a shelving or a zone out of service.
import { post } from "./api.js";
import { find, make } from "./dom.js";
import { site } from "./site.js";
import { say } from "./words.js";

const dialog = find("#quieten"), form = find("form", dialog), output = find("output", form);
const MINUTES = [5, 15, 30, 60, 120, 240, 480, 720, 1440, 4320, 10080];

export function openQuieten(kind, title, fields) {
  const option = (minutes) => make("option", { value: 60 * minutes, textContent: minutes < 60 ? say("minutes", minutes) : say("hours", minutes / 60) });
  form.seconds.replaceChildren(make("option", { value: "", textContent: say("choose") }), ...MINUTES.filter((one) => 60 * one <= site.most_s[kind]).map(option));
  form.reset();
  [find("h2", form).textContent, find("p", form).textContent, output.value] = [title, say(`help-${kind}`), ""];
  form.onsubmit = async (event) => {
    if (event.submitter?.formMethod === "dialog") return;
    event.preventDefault();
    try {
      const { recorded } = await post(kind, { ...fields, reason: form.reason.value, duration_s: Number(form.seconds.value) });
      if (recorded) dialog.close();
      else output.value = say("notRecorded");
    } catch (error) {
      output.value = error.message;
    }
  };
  dialog.showModal();
}
