// The index of the signs: one for each signal, with the screens that show it and the address for another.
import { get, post } from "./api.js";
import { fill, find, make, write } from "./dom.js";
import { may, nameOf, site } from "./site.js";
import { say, whole } from "./words.js";

const MOST_ROWS = 100, POLL_MS = 2000, WAYS = ["left", "half-left", "ahead", "half-right", "right"];
const dialog = find("#signs"), search = find("input", dialog);
let screens = new Map(), only = null, timer = null;

const everySign = () => site.zones.flatMap(({ id, heads }) => heads.map((head, index) => ({ node: id, signal: index + 1, ...head })));
const address = ({ node, signal }, more = {}) => new URL(`sign?${new URLSearchParams({ node, signal, ...more })}`, location.href).href;

// At a fork, it asks which way each branch lies.
function offerAddress(sign, { key, branches }, output, holder) {
  const update = () => {
    const arrows = ways.map((one) => one.value);
    output.value = `${address(sign, arrows.some(Boolean) ? { arrows } : {})}#key=${key}`;
  };
  const ways = branches.map(() => make("select", { onchange: update }, new Option(say("choose"), ""), ...WAYS.map((one) => new Option(say(`way-${one}`), one))));
  holder.replaceChildren(...branches.map((zones, n) => make("label", {}, make("span", { textContent: say("wayTo", zones.map(nameOf).join(" · ")) }), ways[n])));
  update();
}

function row(sign) {
  const { node, signal, guards, stands_in: standsIn, supervising } = sign, output = make("output", { dir: "ltr" }), ways = make("p");
  const onclick = () => post("sign-key", { node, signal }).then((answer) => offerAddress(sign, answer, output, ways), (error) => (output.value = error.message));
  const name = standsIn ? say("signForIn", nameOf(guards), nameOf(standsIn)) : say("signFor", nameOf(guards));
  return make("li", {},
    make("a", { href: address(sign), target: "_blank", textContent: name }),
    make("small", {}, say("signWiredTo", signal, nameOf(node)), " · ", make("span", { className: "screens" })),
    make("button", { type: "button", textContent: say("signAddress"), hidden: !supervising, onclick }),
    ways, output);
}

function list() {
  const wanted = search.value.trim().toLowerCase();
  const matches = (id) => id && [id, ...Object.values(site.byId.get(id).name)].some((name) => name.toLowerCase().includes(wanted));
  const found = everySign().filter((one) => (only ? one.guards === only : [one.guards, one.stands_in, one.node].some(matches)));
  const shown = found.slice(0, MOST_ROWS).map((one) => ({ ...one, supervising: may("supervisor") }));
  fill(find("ol", dialog), shown, row);
  // Apart from the rows, so that an address stays while its screen connects.
  dialog.querySelectorAll(".screens").forEach((one, n) => write(one, say("signScreens", screens.get(`${shown[n].node}/${shown[n].signal}`) ?? 0)));
  write(find("#signs-found"), say("signsFound", whole(shown.length), whole(found.length)));
}

async function count() {
  const answer = await get("screens").catch(() => null);
  screens = new Map(answer?.screens.map((one) => [`${one.node}/${one.signal}`, one.count]));
  const total = [...screens.values()].reduce((sum, one) => sum + one, 0);
  write(find("#screens"), answer ? say("screensOf", whole(total), whole(answer.most)) : say("noReply"));
  if (dialog.open) list();
}

// With a zone, only the signs of the signals that guard it.
export function openSigns(zone = null) {
  only = zone;
  Object.assign(search, { value: "", hidden: zone !== null, placeholder: say("findZone") });
  dialog.showModal();
  list();
  count();
  timer ??= setInterval(() => dialog.open && count(), POLL_MS);
}

search.oninput = list;
dialog.onclose = () => dialog.open || find("ol", dialog).replaceChildren(); // so that no key is left on the page
