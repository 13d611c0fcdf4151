// Lays cards out in rows. An arrow joins only two cards side by side, and any other link is written
// on its card in words, so that no line crosses or passes another zone.
import { mark, shortened, write } from "./dom.js";
import { nameOf, site } from "./site.js";
import { say } from "./words.js";

const GAP_EM = 1.3, CARD_EM = [10, 7.6], MOST_PX = 21, LEAST_PX = 10, PHONE_COLUMNS = 2, ROOMY_EM = [11, 13], TALL_EM = 8.5;
const MOST_LINK_LETTERS = 24;

const feeds = (from, to) => site.byId.get(to)?.upstream.includes(from) ?? false;

// With `apart`, a path that does not fit in the rest of its row starts a new one.
function cells(ids, columns, apart) {
  const runs = [];
  ids.forEach((id, index) => (feeds(ids[index - 1], id) ? runs.at(-1).push(id) : runs.push([id])));
  let next = 0;
  return runs.flatMap((run) => {
    if (apart && (next % columns) + run.length > columns) next = columns * Math.ceil(next / columns);
    return run.map(() => next++);
  });
}

function best(ids, width, height) {
  let chosen = null;
  for (let columns = 1; columns <= Math.min(ids.length, 20); columns++) {
    for (const apart of [true, false]) {
      const places = cells(ids, columns, apart), rows = Math.floor(places.at(-1) / columns) + 1;
      const px = Math.min(MOST_PX, width / columns / (CARD_EM[0] + GAP_EM), height / rows / (CARD_EM[1] + GAP_EM / 2));
      const broken = ids.filter((id, index) => places[index] % columns === 0 && feeds(ids[index - 1], id)).length;
      const score = px * (apart ? 1.05 : 1) * (1 - broken / ids.length);
      if (!chosen || score > chosen.score) chosen = { columns, rows, places, px, score };
    }
  }
  return chosen;
}

// With no height, the rows run on down the page.
export function drawDiagram(holder, cards, width, height) {
  const ids = [...cards.keys()], wide = Math.max(PHONE_COLUMNS, Math.floor(width / 190));
  const { columns, rows, places, px } = height ? best(ids, width, height) : { columns: wide, places: cells(ids, wide, true), px: 14 };
  const size = Math.max(LEAST_PX, px), rowHeight = height ? Math.min(height / rows - (GAP_EM * size) / 2, 14 * size) : null;
  const tall = !height || rowHeight >= TALL_EM * size, roomy = width / columns >= ROOMY_EM[0] * size && rowHeight >= ROOMY_EM[1] * size;
  holder.className = ["diagram", tall && "tall", roomy && "roomy"].filter(Boolean).join(" ");
  Object.assign(holder.style, {
    fontSize: `${size}px`,
    gridTemplateColumns: `repeat(${columns}, minmax(0, 20em))`,
    gridAutoRows: height ? `${rowHeight}px` : "auto",
  });
  ids.forEach((id, index) => {
    const { box, from } = cards.get(id), column = places[index] % columns, before = ids[index - 1];
    const joined = column > 0 && feeds(before, id);
    const drawnBack = (places[index + 1] ?? 0) % columns > 0 && feeds(id, ids[index + 1]) ? ids[index + 1] : null;
    const others = site.byId.get(id)?.upstream.filter((one) => !(joined && one === before) && one !== drawnBack) ?? [];
    box.style.cssText = `grid-area: ${Math.floor(places[index] / columns) + 1} / ${column + 1}`;
    mark(box, "link", joined ? (feeds(id, before) ? "both" : "one") : "none");
    const names = others.map(nameOf), said = (all) => (all.length ? say("fromZones", all.join(" · ")) : "");
    write(from, said(names.map((name) => shortened(name, MOST_LINK_LETTERS))));
    from.title = said(names);
  });
}
