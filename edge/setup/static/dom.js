// Builds elements, and brings the page up to date without replacing what is being used.
const SVG = new Set(["svg", "g", "circle", "polygon", "polyline", "path", "text", "rect"]);

// Children are nodes or text, never markup.
export function h(tag, properties = {}, ...children) {
  const element = SVG.has(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  element.live = {};
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on") || name === "value" || name === "checked") element[name] = element.live[name] = value;
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return element;
}

// Controls whose change has not been answered yet. They keep what the user gave them.
export const unanswered = new Set();

function update(old, fresh) {
  if (old.nodeName !== fresh.nodeName || old.getAttribute?.("key") !== fresh.getAttribute?.("key")) return old.replaceWith(fresh);
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return;
  }
  for (const { name } of [...old.attributes]) if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  updateChildren(old, [...fresh.childNodes]);
  const typing = old === document.activeElement && old.nodeName === "INPUT";
  for (const name of Object.keys(old.live)) if (name.startsWith("on")) old[name] = null;
  for (const [name, value] of Object.entries((old.live = fresh.live))) {
    const isUsers = !name.startsWith("on") && (unanswered.has(old) || (typing && name === "value"));
    if (old[name] !== value && !isUsers) old[name] = value;
  }
}

export function updateChildren(parent, children) {
  const old = [...parent.childNodes];
  children.forEach((child, index) => (old[index] ? update(old[index], child) : parent.append(child)));
  for (const extra of old.slice(children.length)) extra.remove();
}
