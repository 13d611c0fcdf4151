// Draws zones on the site's plan. Each card takes a free place near its zone, with a line to it.
import { mark, shape, write } from "./dom.js";
import { site } from "./site.js";
import { say } from "./words.js";

const CARD_EM = [12.5, 7.8], SMALL_CARD_EM = [9.6, 4.5], FEW = 16, SPARE = 3, MOST_PX = 16, LEAST_PX = 11.5;
const AVOIDANCE = 2, NEAR = 1.3, SHRINK = 0.93;
const ring = (corners) => `M${corners.join("L")}Z`;

function bounds(corners) {
  return corners.reduce(([left, top, right, bottom], [x, y]) => [Math.min(left, x), Math.min(top, y), Math.max(right, x), Math.max(bottom, y)],
    [Infinity, Infinity, -Infinity, -Infinity]);
}

// The middle of the widest stretch across its middle, which lies inside a bent outline too.
function pointIn(corners) {
  const [, top, , bottom] = bounds(corners), y = (top + bottom) / 2;
  const xs = corners.flatMap(([ax, ay], index) => {
    const [bx, by] = corners.at(index - 1);
    return ay > y === by > y ? [] : [ax + ((y - ay) * (bx - ax)) / (by - ay)];
  }).sort((one, other) => one - other);
  let widest = 0;
  for (let n = 2; n < xs.length; n += 2) if (xs[n + 1] - xs[n] > xs[widest + 1] - xs[widest]) widest = n;
  return [(xs[widest] + xs[widest + 1]) / 2, y];
}

const overlap = (a, b) => Math.max(0, Math.min(a[2], b[2]) - Math.max(a[0], b[0])) * Math.max(0, Math.min(a[3], b[3]) - Math.max(a[1], b[1]));

// A card far from its zone, or on another's ground, would be misread. So those that can lie near are placed
// first, and each goes a little further to keep off other ground. Null if some card finds no room.
function findPlaces(anchors, grounds, [w, h], width, height, offOwnGround) {
  const steps = [], places = [];
  for (let x = -Math.ceil(width / w) * w; x <= width; x += w / 4) {
    for (let y = -Math.ceil(height / h) * h; y <= height; y += h / 4) steps.push([Math.hypot(x, y), x, y]);
  }
  steps.sort(([one], [other]) => one - other);
  const place = (n, reach) => {
    const [ax, ay] = anchors[n] ?? [0, height], cx = Math.min(width - w / 2, Math.max(w / 2, ax)), cy = Math.min(height - h / 2, Math.max(h / 2, ay));
    let best = { cost: reach };
    for (const [distance, dx, dy] of steps) {
      if (distance >= best.cost) break;
      const box = [cx + dx - w / 2, cy + dy - h / 2, cx + dx + w / 2, cy + dy + h / 2];
      if (box[0] < -1 || box[1] < -1 || box[2] > width + 1 || box[3] > height + 1 || places.some((one) => one && overlap(one.box, box) > 1)) continue;
      const covered = grounds.reduce((sum, ground, other) => sum + (ground && (offOwnGround || other !== n) ? overlap(ground, box) : 0), 0);
      const cost = distance + (AVOIDANCE * covered) / h;
      if (cost < best.cost) best = { cost, box, far: anchors[n] && !offOwnGround && distance > NEAR * h };
    }
    return best.box && best;
  };
  for (const reach of [0.6 * h, NEAR * h, 2 * NEAR * h, Infinity]) {
    anchors.forEach((anchor, n) => (places[n] ??= anchor || reach === Infinity ? place(n, reach) : undefined));
  }
  return places.every(Boolean) ? places : null;
}

function placeCards(holder, items, width, height) {
  const few = items.length <= FEW, ems = few ? CARD_EM : SMALL_CARD_EM;
  const middles = items.map(({ outlines }) => outlines[outlines.length >> 1]);
  const [anchors, grounds] = [pointIn, bounds].map((of) => middles.map((outline) => outline && of(outline)));
  let size = Math.min(MOST_PX, Math.sqrt((width * height) / (SPARE * items.length * ems[0] * ems[1]))), places = null;
  for (; ; size *= SHRINK) {
    places = findPlaces(anchors, grounds, ems.map((em) => em * size), width, height, few);
    if (places && (size * SHRINK < LEAST_PX || !places.some(({ far }) => far))) break;
  }
  Object.assign(holder, { className: `labels ${few ? "" : "small"}` }).style.cssText = `font-size: ${size}px`;
  return places.map(({ box: [left, top, right, bottom] }, n) => {
    const { box, from } = items[n].card, gap = 0.2 * size;
    box.style.cssText = `left: ${left + gap}px; top: ${top + gap}px; width: ${right - left - 2 * gap}px; height: ${bottom - top - 2 * gap}px`;
    mark(box, "link", anchors[n] ? "none" : "off-plan");
    write(from, anchors[n] ? "" : say("notOnPlan"));
    return anchors[n] && shape("path", { class: "leader", d: `M${(left + right) / 2} ${(top + bottom) / 2}L${anchors[n]}m-2 0a2 2 0 1 0 4 0a2 2 0 1 0 -4 0` });
  });
}

// Each item has a card, and the ids of the zones that it stands for. With no holder, no cards are placed.
// Gives a function that draws the simulated people.
export function drawPlan(svg, holder, items, width, height) {
  const outlinesOf = ({ zones }) => zones.map((id) => site.byId.get(id).outline).filter(Boolean);
  const corners = items.flatMap(outlinesOf).flat(), entire = items.reduce((sum, { zones }) => sum + zones.length, 0) === site.zones.length;
  const [left, top, right, bottom] = bounds([...corners, ...(entire ? [...(site.plan ? [[0, 0], site.plan] : []), ...(site.floor ?? []).flat()] : [])]);
  const scale = 0.96 * Math.min(width / (right - left), height / (bottom - top));
  const [x0, y0] = [width / 2 - (scale * (left + right)) / 2, height / 2 - (scale * (top + bottom)) / 2];
  const onScreen = (points) => points.map(([x, y]) => [x0 + scale * x, y0 + scale * y]);
  const placed = items.map((item) => ({ ...item, outlines: outlinesOf(item).map(onScreen) }));
  const leaders = holder ? placeCards(holder, placed, width, height) : [];
  const picture = site.plan && { x: x0, y: y0, width: scale * site.plan[0], height: scale * site.plan[1] };
  const people = shape("path", { id: "people", "stroke-width": Math.max(2, 0.4 * scale) });
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  svg.replaceChildren(
    ...(picture ? [shape("g", { class: "picture" }, shape("rect", picture), shape("image", { ...picture, href: "api/plan" }))] : []),
    shape("path", { class: "floor", d: (site.floor ?? []).map((one) => ring(onScreen(one))).join("") }),
    ...placed.map(({ card, outlines }, n) => {
      const { goto, group } = card.box.dataset, target = goto ? { "data-goto": goto } : { "data-group": group };
      return (card.ground = shape("g", { class: "ground", ...target }, shape("path", { d: outlines.map(ring).join("") }), leaders[n] ?? ""));
    }),
    people);
  return (places) => people.setAttribute("d", onScreen(places.map(([x, y]) => [x, -y])).map(([x, y]) => `M${x.toFixed(1)} ${y.toFixed(1)}h0`).join(""));
}
