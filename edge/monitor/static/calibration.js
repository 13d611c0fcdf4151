// Calibration by clicking on one frame from a node.
import { post } from "./api.js";
import { find, make } from "./dom.js";
import { say } from "./words.js";

const dialog = find("#calibration"), canvas = find("canvas", dialog), output = find("output", dialog);
let picture = null, size = null, points = [], outline = [], grid = [], asked = 0;

function draw() {
  const pen = canvas.getContext("2d"), unit = canvas.width / 500;
  const stroke = (line, colour) => {
    Object.assign(pen, { strokeStyle: colour, lineWidth: unit }).beginPath();
    line.forEach((point) => pen.lineTo(...point));
    pen.stroke();
  };
  pen.drawImage(picture, 0, 0, ...size);
  grid.forEach((line) => stroke(line, "#3ce6ff"));
  stroke([...outline, ...outline.slice(0, 1)], "#3cff6a");
  outline.forEach(([x, y]) => pen.strokeRect(x - 2 * unit, y - 2 * unit, 4 * unit, 4 * unit));
  Object.assign(pen, { fillStyle: "#ff3cf0", font: `bold ${16 * unit}px sans-serif`, direction: "ltr" });
  points.forEach(({ pixel: [x, y] }, index) => {
    pen.fillRect(x - 2 * unit, y - 2 * unit, 4 * unit, 4 * unit);
    pen.fillText(index + 1, x + 4 * unit, y - 4 * unit);
  });
}

async function fit() {
  const metres = points.map(({ inputs }) => inputs.map((input) => input.valueAsNumber)), turn = ++asked;
  [grid, output.value, find("#lines").value] = [[], "", ""];
  draw();
  if (points.length < 4 || metres.flat().some(Number.isNaN)) return;
  const clicks = { image_size: size, image_points: points.map(({ pixel }) => pixel), ground_points: metres, outline };
  const result = await post("calibrate", { ...clicks, height_m: find("#height").valueAsNumber || null }).catch((error) => error);
  if (turn !== asked) return;
  if (result instanceof Error) return void (output.value = result.message);
  [grid, find("#lines").value] = [result.grid, result.lines];
  output.value = [say("fit", result.area_m2, result.error_m), ...result.doubts].join("\n");
  draw();
}

canvas.onclick = (event) => {
  const scale = canvas.width / canvas.clientWidth, pixel = [event.offsetX, event.offsetY].map((n) => Math.round(n * scale));
  if (find("#clicking").value === "outline") {
    outline.push(pixel);
  } else {
    const inputs = ["x", "y"].map((axis) => make("input", { type: "number", step: "any", placeholder: axis, ariaLabel: axis, oninput: fit }));
    points.push({ pixel, inputs });
    find("#points").append(make("li", {}, ...inputs));
  }
  fit();
};
find("#undo").onclick = () => {
  if (find("#clicking").value === "outline") outline.pop();
  else points.pop()?.inputs[0].parentElement.remove();
  if (picture) fit();
};
find("#height").oninput = () => picture && fit();
find("#copy").onclick = () => {
  find("#lines").select();
  navigator.clipboard?.writeText(find("#lines").value);
};

export async function calibrate(zone, camera) {
  [picture, points, outline, grid, canvas.hidden, output.value] = [null, [], [], [], true, "…"];
  find("#points").replaceChildren();
  dialog.showModal();
  try {
    const frame = await post("picture", { id: zone, camera }), image = make("img", { src: `data:image/jpeg;base64,${frame.jpeg}` });
    await image.decode();
    [picture, size, canvas.hidden, canvas.width, canvas.height] = [image, frame.size, false, ...frame.size];
    fit();
  } catch (error) {
    output.value = error.message;
  }
}
