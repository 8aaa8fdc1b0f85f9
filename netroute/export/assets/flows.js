// Flows: how often each road is driven, in a plan or in one variant beside another.

const FLOW_COLOUR = "#1b2a49";
const [MORE_COLOUR, FEWER_COLOUR] = ["#d55e00", "#0072b2"];
const WIDEST_FLOW_PX = 14;

// `groups` maps a number of passes to its lines. `most` gets the widest line.
function flowLines(groups, most, colourOf, describe) {
  const step = Math.min(2, WIDEST_FLOW_PX / most);
  return L.layerGroup([...groups].map(([passes, lines]) =>
    L.polyline(lines, { color: colourOf(passes), weight: 1 + step * Math.abs(passes), opacity: 0.85 })
      .bindTooltip(element("span", "", describe(passes)), { sticky: true })));
}

// Counts the passes of the tours over each piece of road, in both directions together.
function countPasses(tours, hour) {
  const pieces = new Map();
  for (const { points, times } of tours) {
    for (let k = 1; k < points.length; k++) {
      const ends = [points[k - 1], points[k]];
      const [from, to] = ends.map(String).sort();
      if (from === to || (hour !== null && Math.floor(times[k - 1] / HOUR_S) !== hour)) continue;
      pieces.set(`${from} ${to}`, [(pieces.get(`${from} ${to}`)?.[0] ?? 0) + 1, ends]);
    }
  }
  const groups = new Map();
  for (const [passes, ends] of pieces.values()) {
    if (!groups.has(passes)) groups.set(passes, []);
    groups.get(passes).push(ends);
  }
  return groups;
}

// The layer of a plan's flows, for the whole day or for the slider's hour.
function planFlows(tours, hour) {
  const groups = countPasses(tours, hour);
  const when = hour === null ? "in the day" : `from ${clockText(hour * HOUR_S)} to ${clockText((hour + 1) * HOUR_S)}`;
  const describe = (passes) => `${passes} ${passes === 1 ? "pass" : "passes"} ${when}`;
  return flowLines(groups, Math.max(...groups.keys()), () => FLOW_COLOUR, describe);
}

// Draws one variant's differences at a time, and returns the buttons that choose it.
function drawVariants(map, variants) {
  if (!variants.length) return "";
  const most = Math.max(1, ...variants.flatMap(({ changes }) => changes.map(([passes]) => Math.abs(passes))));
  const layers = variants.map(({ changes }) => flowLines(
    changes.map(([passes, lines]) => [passes, lines.map(decoded)]), most,
    (passes) => (passes > 0 ? MORE_COLOUR : FEWER_COLOUR),
    (passes) => `${Math.abs(passes)} ${passes > 0 ? "more" : "fewer"} passes a day`));
  const rows = variants.map(({ name, note }, k) => {
    const button = Object.assign(element("input", ""), { type: "radio", name: "nr-variant", checked: !k });
    button.onchange = () => layers.forEach((layer, other) => (other === k ? layer.addTo(map) : layer.remove()));
    return element("label", "nr-row", button, element("span", "", name, element("small", "", note)));
  });
  layers[0].addTo(map);
  const swatch = (background) => styled(element("i", ""), { background });
  const key = legend([swatch(MORE_COLOUR), "more passes"], [swatch(FEWER_COLOUR), "fewer"]);
  return element("div", "nr-route", key, ...rows);
}
