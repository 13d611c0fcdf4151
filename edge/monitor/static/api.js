// Talks to the monitor, and asks for a login when a change needs one.
import { find } from "./dom.js";
import { language, say } from "./words.js";

const REFUSALS = { 401: "loginNeeded", 403: "notAllowed", 413: "tooLarge", 429: "tooManyTries", 503: "historyFailed" };

async function call(path, options, patienceMs) {
  const headers = { ...options.headers, "X-Language": language };
  const response = await fetch(`api/${path}`, { ...options, headers, signal: AbortSignal.timeout(patienceMs) }).catch(() => null);
  const answer = await response?.json().catch(() => null), status = response?.status;
  if (answer && response.ok) return answer;
  throw Object.assign(new Error(status === 400 && answer ? answer.error : say(REFUSALS[status] ?? "noReply")), { status });
}

const send = (path, body) =>
  call(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) }, 15000);

export const get = (path, query = {}, patienceMs = 15000) =>
  call(`${path}?${new URLSearchParams(Object.entries(query).filter(([, value]) => value != null))}`, {}, patienceMs);

export function logIn() {
  const dialog = find("#login"), form = find("form", dialog);
  dialog.returnValue = find("output", form).value = "";
  form.onsubmit = async (event) => {
    if (event.submitter?.formMethod === "dialog") return;
    event.preventDefault();
    try {
      await send("login", { name: form.user.value, password: form.password.value });
      dialog.close("in");
    } catch (error) {
      find("output", form).value = say({ 401: "wrongPassword", 429: "tooManyTries" }[error.status] ?? "pageLost");
    }
    form.password.value = "";
  };
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "in")));
}

export async function post(path, body = {}) {
  try {
    return await send(path, body);
  } catch (error) {
    if (error.status === 401 && (await logIn())) return send(path, body);
    throw error;
  }
}
