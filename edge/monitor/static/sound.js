// The alarms' sound.
import { find, write } from "./dom.js";
import { say } from "./words.js";

let audio = null, urgency = Infinity;

function beep(hertz, after) {
  const [tone, volume] = [new OscillatorNode(audio, { frequency: hertz }), new GainNode(audio, { gain: 0.25 })];
  tone.connect(volume).connect(audio.destination);
  tone.start(audio.currentTime + after);
  tone.stop(audio.currentTime + after + 0.18);
}

// Browsers allow sound only after a click, so any click turns it on.
addEventListener("click", () => (audio ??= new AudioContext()).resume());
setInterval(() => {
  if (audio?.state !== "running") return;
  if (urgency === 1) [0, 0.3, 0.6].forEach((after) => beep(990, after));
  if (urgency === 2) beep(560, 0);
}, 2500);

export function sound(priority) {
  urgency = priority;
  write(find("#sound"), say(audio?.state === "running" ? "soundOn" : "soundOff"));
}
