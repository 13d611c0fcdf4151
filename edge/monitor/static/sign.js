// A sign for one signal. Each event says until when it may be shown, and then the neutral sign is back.
const LATE_MS = 1500, SILENT_MS = 4000, RETRY_MS = 1000, REFUSED_MS = 10000, CHECK_MS = 100;
const find = (selector, within = document) => within.querySelector(selector);
const given = JSON.parse(find("#given").textContent), live = find("#live"), way = find("#way");
const asked = new URLSearchParams(location.search), key = new URLSearchParams(location.hash.slice(1)).get("key");
// Which way a branch lies depends on how the screen hangs, so its address says.
const TURNS = new Map([["left", -90], ["half-left", -45], ["ahead", 0], ["half-right", 45], ["right", 90]]);
const turns = (asked.get("arrows") ?? "").toLowerCase().split(",").map((word) => TURNS.get(word.trim()));
const leases = new Map(), drawn = new Map();

// One clock stands still while the computer sleeps, and the other can be set back.
function stopwatch() {
  const [steady, wall] = [performance.now(), Date.now()];
  return () => Math.max(performance.now() - steady, Date.now() - wall);
}

function text(tag, textContent) {
  return Object.assign(document.createElement(tag), { textContent });
}

// The largest letters that fit.
function fit(box) {
  let [fits, tooLarge] = [4, 0.3 * Math.min(innerWidth, innerHeight)];
  while (tooLarge - fits > 1) {
    const size = (fits + tooLarge) / 2;
    box.style.fontSize = `${size}px`;
    if (box.scrollHeight <= box.clientHeight && box.scrollWidth <= box.clientWidth) fits = size;
    else tooLarge = size;
  }
  box.style.fontSize = `${fits}px`;
}

function write(layer, lines) {
  const box = find(".lines", layer), content = JSON.stringify([lines, box.clientWidth, box.clientHeight]);
  if (drawn.get(layer) === content) return;
  box.replaceChildren(...lines.map(([lang, order, detail]) => {
    const line = Object.assign(document.createElement("p"), { lang, dir: "auto" });
    line.append(text("b", order), text("span", detail));
    return line;
  }));
  fit(box);
  drawn.set(layer, JSON.stringify([lines, box.clientWidth, box.clientHeight]));
}

// The browser runs the animation apart from this script, so it hides the layer even if the script hangs.
function lease(layer, leftMs) {
  layer.hidden = !(leftMs > 0);
  if (layer.hidden) return;
  leases.set(layer, [stopwatch(), leftMs]);
  layer.getAnimations().forEach((one) => one.cancel());
  layer.animate({ opacity: [1, 0] }, { duration: leftMs, easing: "steps(1)", fill: "forwards" });
}

function expire() {
  for (const [layer, [elapsedMs, leftMs]] of leases) if (elapsedMs() >= leftMs) layer.hidden = true;
}

function show(event, elapsedMs) {
  find("#name").textContent = document.title = event.name;
  lease(live, 1000 * event.until_s - elapsedMs);
  live.dataset.face = event.face;
  find("use", live).setAttribute("href", `#${event.face}`);
  const other = event.other_way, arrow = find("svg", way), turn = turns[other?.arrow];
  lease(way, other ? 1000 * other.until_s - elapsedMs : 0);
  arrow.toggleAttribute("hidden", turn === undefined);
  arrow.style.rotate = `${turn ?? 0}deg`;
  write(live, event.lines);
  if (other) write(way, other.lines);
}

async function* events(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", piece; !(piece = await reader.read()).done; ) {
    const whole = (rest + piece.value).split("\n\n");
    rest = whole.pop();
    if (whole.length) yield JSON.parse(whole.at(-1).slice("data: ".length));
  }
}

// The stream began after it was asked for, so times that count from the asking err towards neutral.
// Gives what went wrong, if anything.
async function listen() {
  const elapsedMs = stopwatch(), line = new AbortController();
  let watchdog = setTimeout(() => line.abort(), SILENT_MS);
  try {
    const query = new URLSearchParams({ node: asked.get("node") ?? "", signal: asked.get("signal") ?? 1 });
    const headers = key === null ? {} : { Authorization: `Bearer ${encodeURIComponent(key)}` };
    const response = await fetch(`api/sign?${query}`, { headers, signal: line.signal, cache: "no-store" });
    if (!response.ok) return response.status < 500 ? "signRefused" : "signNoReply";
    for await (const event of events(response)) {
      if (event.full) return "signFull";
      if (elapsedMs() - 1000 * event.at_s > LATE_MS) return "signNoReply";
      if (event.version !== given.version) {
        live.hidden = true;
        location.reload();
        return "signRefused";
      }
      clearTimeout(watchdog);
      watchdog = setTimeout(() => line.abort(), SILENT_MS);
      find("#trouble").replaceChildren();
      show(event, elapsedMs());
    }
    return null;
  } catch {
    return "signNoReply";
  } finally {
    clearTimeout(watchdog);
    line.abort();
  }
}

const drawNeutral = () => write(find("#neutral"), given.neutral);
const keepAwake = () => navigator.wakeLock?.request().catch(() => {});
addEventListener("resize", drawNeutral);
addEventListener("hashchange", () => location.reload());
addEventListener("click", () => document.documentElement.requestFullscreen?.().catch(() => {}));
addEventListener("visibilitychange", () => [expire(), keepAwake()]);
setInterval(expire, CHECK_MS);
drawNeutral();
keepAwake();
for (;;) {
  const elapsedMs = stopwatch(), trouble = await listen();
  if (trouble) find("#trouble").replaceChildren(...given[trouble].flatMap((words) => [" · ", text("bdi", words)]));
  const pauseMs = trouble ? (trouble === "signNoReply" ? RETRY_MS : REFUSED_MS) * (0.5 + Math.random()) : RETRY_MS - elapsedMs();
  await new Promise((resolve) => setTimeout(resolve, pauseMs));
}
