// The site on one screen: its zones or its sectors, on the plan or as a diagram.
import { get } from "./api.js";
import { groupCard, zoneCard } from "./cards.js";
import { drawDiagram } from "./diagram.js";
import { find, mark } from "./dom.js";
import { drawPlan } from "./plan.js";
import { groupName, showing, site } from "./site.js";
import { say } from "./words.js";

const map = find("#map"), svg = find("#plan"), holder = find("#cards"), phone = matchMedia("(max-width: 60rem)");
const CROWD_MS = 500;
let items = [], wantsPlan = true, drawPeople = null, isLive = false, drawnFor = "", shown = null;

function draw() {
  const { clientWidth: width, clientHeight: height } = map, size = `${width} ${phone.matches || height}`;
  if (!items.length || size === drawnFor || !width || !(height || phone.matches)) return;
  const hasPlan = items.some(({ zones }) => zones.some((id) => site.byId.get(id).outline)), onPlan = hasPlan && wantsPlan;
  Object.assign(find("#switch-map"), { hidden: !hasPlan, textContent: say(onPlan ? "showDiagram" : "showPlan") });
  svg.toggleAttribute("hidden", !onPlan);
  [drawnFor, drawPeople] = [size, null];
  if (onPlan) drawPeople = phone.matches ? drawPlan(svg, null, items, width, 0.6 * width) : drawPlan(svg, holder, items, width, height);
  if (!onPlan || phone.matches) drawDiagram(holder, new Map(items.map(({ key, card }) => [key, card])), width, phone.matches ? null : height);
  for (const { card } of items) card.fit();
  if (shown) showMap(shown, isLive);
}

export function buildMap() {
  const group = site.groups[showing.group];
  items = site.groups.length && !group
    ? site.groups.map(({ zones }, index) => ({ key: index, zones, card: groupCard(index) }))
    : (group?.zones ?? site.order).map((id) => ({ key: id, zones: [id], card: zoneCard(id) }));
  holder.replaceChildren(...items.map(({ card }) => card.box));
  find("#back").hidden = !group;
  Object.assign(find("#sector"), { hidden: !group, textContent: group ? groupName(group) : "" });
  find("#simulated").hidden = !site.floor;
  drawnFor = "";
  draw();
}

export function showMap(view, live) {
  [shown, isLive] = [view, live];
  for (const { card } of items) {
    const level = card.show(view);
    if (card.ground) mark(card.ground, "level", level);
  }
}

// The history holds no people, so a replay shows none.
async function pollCrowd() {
  if (site.floor && drawPeople) {
    const { people } = isLive ? await get("crowd").catch(() => ({})) : {};
    drawPeople?.(people ?? []);
  }
  setTimeout(pollCrowd, CROWD_MS);
}

find("#switch-map").onclick = () => {
  wantsPlan = !wantsPlan;
  buildMap();
};
new ResizeObserver(() => requestAnimationFrame(draw)).observe(map);
pollCrowd();
