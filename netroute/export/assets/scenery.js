// Water, parks and railways under the roads, and the names of main streets over them.

const SCENERY_STYLES = {
  sea: { fillColor: "#cfe2ee" },
  park: { fillColor: "#dfebd5" },
  water: { fillColor: "#cfe2ee" },
  river: { color: "#cfe2ee", weight: 3 },
  railway: { color: "#aaa6b3", weight: 1, dashArray: "6 3" },
};
const NAMES_FROM_ZOOM = 14;
const LETTER_WIDTH_PX = 6;
const SAME_NAME_APART_PX = 350;

function drawScenery(map, scenery) {
  map.createPane("scenery").style.zIndex = 150; // Tiles, if any, cover it.
  const renderer = L.canvas({ pane: "scenery" });
  for (const { kind, isArea, lines } of scenery) {
    const options = { ...SCENERY_STYLES[kind], renderer, interactive: false };
    // Under "nonzero", areas may overlap, and a ring in the other direction is a hole.
    const area = { ...options, stroke: false, fillOpacity: 1, fillRule: "nonzero" };
    (isArea ? L.polygon(lines.map(decoded), area) : L.polyline(lines.map(decoded), options)).addTo(map);
  }
}

// Names keep their size on the screen, so each view places its own.
function drawStreetNames(map, streets) {
  map.createPane("names").style.zIndex = 450;
  const shown = L.layerGroup().addTo(map);
  const named = streets.map(({ name, stretches }) => ({ name, ends: decoded(stretches) }));
  const place = () => {
    shown.clearLayers();
    if (map.getZoom() < NAMES_FROM_ZOOM) return;
    const view = L.bounds([0, 0], map.getSize());
    const placed = [];
    for (const label of named.flatMap((street) => labelsOf(map, street))) {
      if (!view.contains(label.middle) || placed.some((other) => clashes(label, other))) continue;
      placed.push(label);
      shown.addLayer(labelMarker(map, label));
    }
  };
  map.on("moveend", place);
  place();
}

// The labels that fit a street's straight stretches at this zoom. A name may overhang a little.
function labelsOf(map, { name, ends }) {
  const width = LETTER_WIDTH_PX * name.length;
  const labels = [];
  for (let k = 0; k < ends.length; k += 2) {
    const [start, end] = [ends[k], ends[k + 1]].map((point) => map.latLngToContainerPoint(point));
    if (1.3 * start.distanceTo(end) < width) continue;
    const angle = Math.atan((end.y - start.y) / (end.x - start.x));
    const middle = start.add(end).divideBy(2);
    const reach = L.point(Math.cos(angle), Math.abs(Math.sin(angle))).multiplyBy(width / 2).add([5, 5]);
    labels.push({ name, angle, middle, box: L.bounds(middle.subtract(reach), middle.add(reach)) });
  }
  return labels;
}

function clashes(label, other) {
  const isRepeat = label.name === other.name && label.middle.distanceTo(other.middle) < SAME_NAME_APART_PX;
  return isRepeat || label.box.overlaps(other.box);
}

// The name stands beside the street, where no tour's line crosses it out.
function labelMarker(map, { name, angle, middle }) {
  const text = styled(element("span", "", name), { transform: `translate(-50%, -50%) rotate(${angle}rad) translateY(-10px)` });
  const options = { pane: "names", interactive: false, keyboard: false };
  const icon = L.divIcon({ className: "nr-street", html: text, iconSize: [0, 0] });
  return L.marker(map.containerPointToLatLng(middle), { ...options, icon });
}
