// What the other scripts share. Users' text enters the page only as text nodes.

const CLEAR_OF_CONTROLS_PX = [10, 100];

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

function pin(place, facts, ...children) {
  const popup = () => {
    const rows = Object.entries(facts).map(([name, value]) =>
      element("tr", "", element("th", "", name), element("td", "", value)));
    return element("div", "nr-popup", element("b", "", labelOf(place)), element("table", "", ...rows));
  };
  const options = { icon: icon("nr-pin", ...children), title: labelOf(place), riseOnHover: true };
  return L.marker(place.at, options).bindPopup(popup, { autoPanPaddingTopLeft: CLEAR_OF_CONTROLS_PX });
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
