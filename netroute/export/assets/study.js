// A map without a plan: the roads by the hour, and on them a route, isochrones or changes of flow.

const STUDY_COLOUR = "#1f5fbf";
// From the smallest range to the largest, which is the lightest.
const RANGE_COLOURS = ["#08306b", "#2171b5", "#6baed6", "#b5d4e9"];
const DAY_S = 86400;

function rangeColour(rank, count) {
  const place = count > 1 ? (rank * (RANGE_COLOURS.length - 1)) / (count - 1) : 1;
  const [before, after] = [Math.floor(place), Math.ceil(place)].map((k) => RANGE_COLOURS[k]);
  const mixed = [1, 3, 5].map((k) => {
    const [from, to] = [before, after].map((colour) => parseInt(colour.slice(k, k + 2), 16));
    return Math.round(from + (to - from) * (place % 1));
  });
  return `rgb(${mixed.join(",")})`;
}

function drawAreas(map, { areas, ranges }) {
  for (const { rank, label, geometry } of areas) {
    const color = rangeColour(rank, ranges.length);
    const style = { color, weight: 1, fillOpacity: 0.3 };
    L.geoJSON(geometry, { style }).bindTooltip(element("span", "", label), { sticky: true }).addTo(map);
  }
  const swatch = (rank) => styled(element("i", ""), { background: rangeColour(rank, ranges.length) });
  return ranges.length ? legend(...ranges.map((text, rank) => [swatch(rank), text])) : "";
}

// Returns a row for each stretch of the route, which brings that stretch into view.
function drawStretches(map, stretches) {
  const lines = stretches.map(({ line }) => decoded(line));
  L.polyline(lines, { color: "#fff", weight: 8, interactive: false }).addTo(map);
  return stretches.map(({ name, time, length }, k) => {
    const line = L.polyline(lines[k], { color: STUDY_COLOUR, weight: 5 }).addTo(map);
    line.bindTooltip(element("span", "", `${time} ${name}`), { sticky: true });
    const row = element("button", "nr-row", element("time", "", time), element("span", "", name, element("small", "", length)));
    row.onclick = () => showBounds(map, line.getBounds());
    return row;
  });
}

function showBounds(map, bounds) {
  const [paddingTopLeft, paddingBottomRight] = roomForBoxes(map);
  map.fitBounds(bounds, { paddingTopLeft, paddingBottomRight, maxZoom: 17, animate: false });
}

function drawStudy(map, data) {
  const { study } = data;
  const colourRoads = drawRoads(map, data.roads);
  const heading = element("header", "", element("h1", "", study.title),
    ...study.lines.map((line) => element("p", "", line)), element("p", "nr-note", data.traffic));
  const panel = addBox(map, element("div", "nr-panel", heading));
  showBounds(map, study.bounds);
  drawScenery(map, data.scenery);
  drawStreetNames(map, data.streets);
  data.zones.forEach((zone) => drawZone(map, zone));
  const rows = drawStretches(map, study.stretches);
  panel.append(drawAreas(map, study), drawVariants(map, study.variants), rows.length ? element("div", "nr-route", ...rows) : "", tileSwitch(map));
  for (const { at, badge: text, label } of study.pins) {
    const marker = L.marker(at, { icon: icon("nr-pin", badge("", text, "#222")) }).addTo(map);
    marker.bindTooltip(element("span", "", label));
  }
  if (study.startsAt === null) return;
  const showTime = (time) => {
    map.getContainer().classList.toggle("nr-timed", time !== null);
    colourRoads(time === null ? null : Math.floor(time / HOUR_S) % 24);
  };
  addBox(map, clockBox([0, DAY_S - 60, study.startsAt], showTime, congestionLegend(data.speedShares)));
}
