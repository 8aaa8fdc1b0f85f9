// The time slider. It reports seconds from midnight, or null for the whole day at once.

const PLAY_STEP_S = 60;
const PLAY_INTERVAL_MS = 60;

function clockBox([first, last, start = null], onChange, ...below) {
  const slider = Object.assign(element("input", ""), { type: "range", min: first, max: last, step: 60 });
  slider.setAttribute("aria-label", "Time of day");
  const now = element("output", "");
  const play = element("button", "nr-play");
  const reset = element("button", "nr-reset", "Whole day");
  let timer = null;

  function show(time) {
    slider.value = time ?? first;
    now.textContent = time === null ? "All day" : clockText(time);
    onChange(time);
  }

  function advance() {
    show(Math.min(slider.valueAsNumber + PLAY_STEP_S, last));
    if (slider.valueAsNumber >= last) setPlaying(false);
  }

  function setPlaying(isPlaying) {
    clearInterval(timer);
    timer = isPlaying ? setInterval(advance, PLAY_INTERVAL_MS) : null;
    play.textContent = isPlaying ? "Pause" : "Play";
  }

  function stopAt(time) {
    setPlaying(false);
    show(time);
  }

  slider.oninput = () => stopAt(slider.valueAsNumber);
  reset.onclick = () => stopAt(null);
  play.onclick = () => {
    if (slider.valueAsNumber >= last) show(first);
    setPlaying(timer === null);
  };
  stopAt(start);
  const controls = element("div", "nr-controls", play, slider, now);
  return element("div", "nr-clock", controls, element("div", "nr-controls nr-when-timed", ...below, reset));
}
