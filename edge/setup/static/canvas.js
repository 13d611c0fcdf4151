// A picture that can be clicked on and zoomed, with marks that can be dragged. Places are its pixels.
import { h } from "./dom.js";
import { go, page, place } from "./store.js";
import { say } from "./words.js";

const LEAST_DRAG_PX = 5;
export const pointer = { isDragging: false };
const zoom = () => place.zoom ?? 1;
export const pointsOf = (corners) => corners.map((corner) => corner.join(",")).join(" ");

function pixelOf(event, svg) {
  const box = svg.getBoundingClientRect(), { width, height } = svg.viewBox.baseVal;
  const along = (offset, extent, size) => Math.round(10 * size * Math.min(1, Math.max(0, offset / extent))) / 10;
  return [along(event.clientX - box.left, box.width, width), along(event.clientY - box.top, box.height, height)];
}

// `size` is the picture's, so that a mark looks the same whatever its resolution.
export function handle(size, [x, y], { label, kind = "", scale = 1, moved, tapped }) {
  const unit = (scale * Math.max(size[0], size[1])) / 65 / zoom();
  const onpointerdown = (down) => {
    const mark = down.currentTarget, svg = mark.ownerSVGElement;
    let pixel = null;
    pointer.isDragging = true;
    mark.setPointerCapture(down.pointerId);
    mark.onpointermove = (event) => {
      if (!pixel && Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) < LEAST_DRAG_PX) return;
      mark.setAttribute("transform", `translate(${(pixel = pixelOf(event, svg))})`);
    };
    mark.onpointerup = mark.onpointercancel = (event) => {
      mark.onpointermove = mark.onpointerup = mark.onpointercancel = null;
      pointer.isDragging = false;
      if (event.type === "pointerup") pixel ? moved(pixel) : tapped?.();
      page.render();
    };
  };
  return h("g", { class: `handle ${kind}`, transform: `translate(${x},${y})`, onpointerdown, onclick: (event) => event.stopPropagation() },
    h("circle", { class: "reach", r: 1.2 * unit }),
    h("circle", { class: "ring", r: 0.6 * unit }),
    label != null && h("text", { x: 1.3 * unit, y: -unit, "font-size": 1.5 * unit }, String(label)));
}

export function canvas(picture, size, clicked, ...marks) {
  const onclick = clicked ? (event) => clicked(pixelOf(event, event.currentTarget)) : null;
  const width = `calc(${zoom()} * min(100%, var(--tall) * ${size[0] / size[1]}))`;
  return h("div", { class: "canvas" },
    h("div", { class: "window", dir: "ltr" },
      h("div", { class: "sheet", style: `width: ${width}; aspect-ratio: ${size[0]} / ${size[1]}` },
        picture && h("img", { src: `data:image/jpeg;base64,${picture.jpeg}`, alt: say("picture"), draggable: "false" }),
        h("svg", { viewBox: `0 0 ${size[0]} ${size[1]}`, preserveAspectRatio: "none", class: clicked ? "clickable" : "", onclick }, marks))),
    h("label", { class: "zoom" }, say("zoom"),
      h("input", { type: "range", min: 1, max: 6, step: 0.25, value: String(zoom()), oninput: (event) => go({ zoom: Number(event.target.value) }) })));
}
