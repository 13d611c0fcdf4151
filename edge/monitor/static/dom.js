// Builds the page. Text goes in only as text, never as markup.
export const find = (selector, within = document) => within.querySelector(selector);

export function make(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export const fixed = (value, decimals) => (value == null ? "–" : value.toFixed(decimals));

export function mark(element, name, value) {
  if (element.dataset[name] !== value) element.dataset[name] = value;
}

// Keeps each element whose item is unchanged, so that a press or an open list outlives an update.
export function fill(list, items, build) {
  const before = new Map([...list.children].map((child) => [child.madeFrom, child]));
  const wanted = items.map((item) => {
    const madeFrom = document.documentElement.lang + JSON.stringify(item);
    return before.get(madeFrom) ?? Object.assign(build(item), { madeFrom });
  });
  for (const child of [...list.children]) if (!wanted.includes(child)) child.remove();
  wanted.forEach((child, index) => list.children[index] === child || list.insertBefore(child, list.children[index] ?? null));
}

export function shortened(name, kept) {
  const letters = [...name];
  return letters.length <= kept ? name : `${letters.slice(0, kept >> 1).join("")}…${letters.slice((kept >> 1) - kept).join("")}`;
}

// A name that `box` cuts off loses its middle instead, since neighbours' names differ at the end.
export function fitName(element, name, box = element) {
  const slack = parseFloat(getComputedStyle(box).fontSize) / 2;
  const fits = (text) => {
    write(element, text);
    return box.scrollHeight <= box.clientHeight + slack && box.scrollWidth <= box.clientWidth;
  };
  if (fits(name)) return;
  let [most, tooMany] = [1, [...name].length];
  while (tooMany - most > 1) {
    const kept = (most + tooMany) >> 1;
    if (fits(shortened(name, kept))) most = kept;
    else tooMany = kept;
  }
  write(element, shortened(name, most));
}
