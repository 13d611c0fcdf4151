// The site's zones and sectors by name, the user's role, and what the page is showing.
import { make } from "./dom.js";
import { language, say } from "./words.js";

const ROLES = ["viewer", "operator", "supervisor"];
export const site = { zones: [], groups: [], byId: new Map(), groupOf: new Map() };
export const showing = { group: null, zone: null, role: null };

export function learnSite(layout) {
  Object.assign(site, layout);
  for (const zone of site.zones) site.byId.set(zone.id, zone);
  site.groups.forEach((group, index) => group.zones.forEach((id) => site.groupOf.set(id, index)));
}

export const nameOf = (id) => site.byId.get(id)?.name[language] ?? id;

export function groupName({ name, part }) {
  const sector = name?.[language] ?? (site.groups.some((one) => one.name) ? say("otherZones") : null);
  return [sector, part && say("part", part)].filter(Boolean).join(" · ");
}

// Whoever has not logged in is offered everything, and is asked to log in.
export const may = (role) => showing.role === null || ROLES.indexOf(showing.role) >= ROLES.indexOf(role);

// main.js follows a click on anything that has data-goto.
export function zoneLink(id, ...more) {
  const link = make("button", { className: "link", type: "button" }, make("bdi", { textContent: nameOf(id) }), ...more);
  link.dataset.goto = id;
  return link;
}
