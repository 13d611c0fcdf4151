// Plays the runs in the #film data side by side. See film.py for the data's shape.
"use strict";
(() => {
  const film = JSON.parse(document.getElementById("film").textContent);
  const [slider, button, clock] = ["input", "button", "output"].map(
    (tag) => document.querySelector(`#controls ${tag}`));
  const SPEED = 12, MARGIN = 26, WIDTH = 1400, LEAST_WIDTH = 540, MOST_HEIGHT = 620;
  const scale = Math.min((WIDTH - 2 * MARGIN) / film.width, MOST_HEIGHT / film.height);
  const height = film.height * scale + 2 * MARGIN;
  const px = (x) => MARGIN + x * scale, py = (y) => height - MARGIN - y * scale;
  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer;

  const screens = film.runs.map((run) => {
    const title = document.createElement("h3"), canvas = document.createElement("canvas");
    Object.assign(canvas, { width: film.width * scale + 2 * MARGIN, height });
    const screen = document.createElement("div");
    screen.style.width = `${Math.max(LEAST_WIDTH, canvas.width)}px`;
    screen.append(title, canvas);
    document.getElementById("screens").append(screen);
    return { ...run, title, pen: canvas.getContext("2d"), people: new Uint16Array(bytes(run.people)) };
  });

  function trace(pen, rings) {
    pen.beginPath();
    for (const ring of rings) ring.forEach(([x, y], n) => pen[n ? "lineTo" : "moveTo"](px(x), py(y)));
  }

  function drawPeople(screen, time) {
    const { pen, people, starts, every } = screen;
    const frame = Math.min(starts.length - 2, Math.floor(time / every)), share = time / every - frame;
    if (share >= 1) return; // this run ended before the other
    const next = new Map();
    for (let at = starts[frame + 1]; at < (starts[frame + 2] ?? 0); at++) next.set(people[4 * at], at);
    for (let at = starts[frame]; at < starts[frame + 1]; at++) {
      const to = (film.glide && next.get(people[4 * at])) || at;
      const place = (axis) => film.unit * ((1 - share) * people[4 * at + axis] + share * people[4 * to + axis]);
      pen.fillStyle = film.heat[people[4 * at + 3]];
      pen.beginPath();
      pen.arc(px(place(1)), py(place(2)), Math.max(1, 0.23 * scale), 0, 2 * Math.PI);
      pen.fill();
    }
  }

  function drawLamps(pen, aspects) {
    aspects.forEach((aspect, signal) => {
      trace(pen, [film.heads[signal]]);
      Object.assign(pen, { strokeStyle: film.lamps[aspect], fillStyle: film.lamps[aspect], lineWidth: 4 });
      pen.stroke();
      const [x, y] = film.heads[signal].reduce((a, b) => (b[1] > a[1] ? b : a));
      pen.beginPath();
      pen.arc(px(x), py(y) - 12, 11, 0, 2 * Math.PI);
      pen.fill();
      pen.fillStyle = "#000";
      pen.fillText(aspect[0].toUpperCase(), px(x), py(y) - 7);
    });
  }

  function draw(time) {
    for (const screen of screens) {
      const { pen } = screen, second = Math.min(screen.exposure.length - 1, Math.floor(time));
      screen.title.textContent = `${screen.name}: ${screen.exposure[second]} person-seconds above 4 /m² so far`;
      pen.clearRect(0, 0, WIDTH, height);
      Object.assign(pen, { fillStyle: "#eef0f2", strokeStyle: "#56606a", lineWidth: 1.5 });
      Object.assign(pen, { font: "14px sans-serif", textAlign: "center" });
      trace(pen, film.floor);
      pen.fill("evenodd");
      pen.stroke();
      Object.assign(pen, { fillStyle: "#56606a", strokeStyle: "#b5bcc3", lineWidth: 1 });
      for (const zone of film.zones) {
        trace(pen, [zone.outline]);
        pen.stroke();
        pen.fillText(zone.id, px(zone.label[0]), py(zone.label[1]) + 16);
      }
      drawPeople(screen, time);
      drawLamps(pen, screen.aspects[second] ?? []);
    }
    clock.textContent = `${Math.floor(time)} s`;
  }

  let playing = !matchMedia("(prefers-reduced-motion: reduce)").matches, last = null;
  const label = () => (button.textContent = playing ? "Pause" : "Play");
  Object.assign(slider, { max: film.seconds, step: "any", value: 0 });
  slider.oninput = () => draw(slider.valueAsNumber);
  button.onclick = () => { playing = !playing; label(); };
  function play(now) {
    if (playing) {
      slider.value = (slider.valueAsNumber + Math.min(100, now - (last ?? now)) / 1000 * SPEED) % film.seconds;
      draw(slider.valueAsNumber);
    }
    last = now;
    requestAnimationFrame(play);
  }
  label();
  draw(0);
  requestAnimationFrame(play);
})();
