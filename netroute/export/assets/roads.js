// The background: streets, their congestion, zones and optional tiles.

const ROAD_STYLES = [
  { color: "#bdb9ae", weight: 3 },
  { color: "#c6c3bb", weight: 2 },
  { color: "#d8d6cf", weight: 1 },
  { color: "#e4e2dc", weight: 1 },
];
const WIDER_FROM_ZOOM = 15;
// They darken steadily, so that they can be told apart without their hue.
const CONGESTION_COLOURS = ["#f3cf5e", "#ee8a36", "#a8182b"];
const OSM_CREDIT = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';
const TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png";

// Returns a function that colours them for an hour, or for null plainly.
function drawRoads(map, roads) {
  map.createPane("roads").style.zIndex = 350;
  const renderer = L.canvas({ pane: "roads" });
  const lines = roads.map(({ lines, weight }) =>
    L.polyline(lines.map(decoded), { ...ROAD_STYLES[weight], renderer, interactive: false }).addTo(map));
  map.on("zoomend", () => {
    const factor = map.getZoom() >= WIDER_FROM_ZOOM ? 2 : 1;
    roads.forEach(({ weight }, k) => lines[k].setStyle({ weight: factor * ROAD_STYLES[weight].weight }));
  });
  return (hour) => roads.forEach(({ levels, weight }, k) => {
    const color = CONGESTION_COLOURS[levels[hour] - 1] ?? ROAD_STYLES[weight].color;
    if (color !== lines[k].options.color) lines[k].setStyle({ color });
  });
}

function congestionLegend(speedShares) {
  const entries = speedShares.map((share, k) =>
    [styled(element("i", ""), { background: CONGESTION_COLOURS[k] }), `${Math.round(100 * share)}%`]);
  return legend(["", "Roads under"], ...entries, ["", "of their best speed"]);
}

function drawZone(map, zone) {
  const style = { color: zone.isClosed ? "#b3261e" : "#b97f00", weight: 1.5, dashArray: "5 4", fillOpacity: 0.07 };
  L.geoJSON(zone.area, { style }).bindTooltip(element("span", "", zone.label), { sticky: true }).addTo(map);
}

// Nothing is fetched until it is ticked. OpenStreetMap refuses tiles to a page opened from a file.
function tileSwitch(map) {
  if (!document.baseURI.startsWith("http")) return "";
  const tiles = new L.TileLayer(TILES, { attribution: OSM_CREDIT, maxZoom: 19, opacity: 0.7 });
  return checkbox("nr-note", false, (isOn) => (isOn ? tiles.addTo(map) : tiles.remove()), "Street map (needs internet)");
}
