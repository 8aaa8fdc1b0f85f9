// What the other scripts share. Users' text enters the page only as text nodes.

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function styled(made, style) {
  Object.assign(made.style, style);
  return made;
}

function checkbox(className, isChecked, onChange, ...label) {
  const box = Object.assign(element("input", ""), { type: "checkbox", checked: isChecked });
  box.onchange = () => onChange(box.checked);
  return element("label", className, box, ...label);
}

function badge(className, text, colour = "") {
  return styled(element("span", `nr-badge ${className}`, text), { background: colour });
}

function legend(...entries) {
  return element("div", "nr-legend", ...entries.map(([key, text]) => element("span", "", key, text)));
}

function labelOf(place) {
  return place.name ? `${place.name} (${place.id})` : place.id;
}

function icon(className, ...children) {
  return L.divIcon({ className, html: element("div", "", ...children), iconSize: [20, 20] });
}

// The room in pixels that the panel and the slider take, at the top left and the bottom right.
function roomForBoxes(map) {
  const panel = map.getContainer().querySelector(".nr-panel");
  const isBeside = panel.offsetWidth < map.getSize().x / 2;
  return isBeside ? [[50, 30], [panel.offsetWidth + 60, 90]] : [[20, 70], [45, panel.offsetHeight + 40]];
}

// A popup keeps clear of the boxes, and scrolls if it is too tall for that.
function popupOptions(map) {
  const FRAME_PX = 70;
  const [before, after] = roomForBoxes(map);
  const maxHeight = Math.max(map.getSize().y - before[1] - after[1] - FRAME_PX, 120);
  const maxWidth = Math.min(310, map.getSize().x - before[0] - after[0] - FRAME_PX);
  return { autoPanPaddingTopLeft: before, autoPanPaddingBottomRight: after, maxHeight, maxWidth };
}

// Dragging or scrolling on a box must not move the map behind it.
function addBox(map, box) {
  L.DomEvent.disableClickPropagation(box).disableScrollPropagation(box);
  map.getContainer().append(box);
  return box;
}

function runningSums(steps) {
  let sum = 0;
  return steps.map((step) => (sum += step));
}

function decoded(steps) {
  const STEPS_PER_DEGREE = 100000;
  const points = [];
  for (let k = 0, lat = 0, lon = 0; k < steps.length; k += 2) {
    lat += steps[k];
    lon += steps[k + 1];
    points.push([lat / STEPS_PER_DEGREE, lon / STEPS_PER_DEGREE]);
  }
  return points;
}

function clockText(seconds) {
  const minutes = Math.round(seconds / 60);
  const days = Math.floor(minutes / 1440);
  const parts = [Math.floor(minutes / 60) % 24, minutes % 60].map((part) => String(part).padStart(2, "0"));
  return parts.join(":") + (days ? ` +${days}` : "");
}
