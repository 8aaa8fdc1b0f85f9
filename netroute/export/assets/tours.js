// A vehicle's route on the map: its line, direction marks, stops, and the vehicle itself.

// Okabe and Ito's palette and Tol's muted one, less the shades too pale for white numerals.
const COLOURS = [
  "#0072b2", "#d55e00", "#009e73", "#aa4499", "#b97f00",
  "#332288", "#882255", "#3a9bd0", "#117733", "#555555",
];
const MARK_SPACING_PX = 110;
// With more in view, pins shrink to dots.
const MOST_FULL_PINS = 150;

class Tour {
  constructor(route, colour, isDashed) {
    Object.assign(this, { route, colour, points: decoded(route.line), times: runningSums(route.times) });
    const dashArray = isDashed || !route.onRoads ? "5 7" : null;
    this.line = L.polyline(this.points, { color: colour, weight: isDashed ? 2 : 3.5, opacity: 0.85, dashArray });
    this.marks = L.polyline([], { color: colour, weight: 2.5, interactive: false });
    const connectors = route.stops.filter((stop) => stop.snap).map((stop) => [stop.at, stop.snap]);
    const dotted = L.polyline(connectors, { color: colour, weight: 1.5, dashArray: "2 4", interactive: false });
    this.pins = route.stops.map((stop, k) => this.stopPin(stop, k));
    const breakdowns = route.breakdowns.map(({ at, time }) =>
      pin({ id: route.vehicle, at }, { "Broke down": time }, badge("nr-unserved", "×")));
    // What went wrong shows with the line, also while the other pins are hidden.
    const faulty = this.pins.filter((_, k) => route.stops[k].fault || route.stops[k].atRisk);
    const troubles = [...faulty, ...breakdowns].map((marker) => marker.setZIndexOffset(600));
    this.way = L.layerGroup([this.line, this.marks, ...troubles]);
    this.stops = L.layerGroup([dotted, ...this.pins.filter((marker) => !faulty.includes(marker))]);
    const van = [styled(element("span", "nr-van"), { background: colour }), element("span", "nr-time", route.vehicle)];
    this.vehicle = L.marker(this.points[0], { icon: icon("nr-vehicle", ...van), zIndexOffset: 2000, interactive: false });
  }

  stopBadge(k) {
    const { fault, atRisk } = this.route.stops[k];
    return badge(fault ? "nr-late" : atRisk ? "nr-risk" : "", String(k + 1), this.colour);
  }

  stopPin(stop, k) {
    const fault = stop.fault ? { Broken: stop.fault } : {};
    const facts = { Vehicle: `${this.route.vehicle}, stop ${k + 1}`, ...stop.facts, ...fault };
    return pin(stop, facts, this.stopBadge(k), element("span", "nr-time", stop.time));
  }

  // Null while the vehicle is not out.
  positionAt(time) {
    const next = this.times.findIndex((passed) => passed > time);
    if (time === null || next < 1) return null;
    const share = (time - this.times[next - 1]) / (this.times[next] - this.times[next - 1]);
    return this.points[next].map((end, axis) => end * share + this.points[next - 1][axis] * (1 - share));
  }

  // Chevrons keep their size and spacing on the screen, so each zoom needs its own.
  markDirection(map) {
    const pixels = this.points.map((point) => map.project(point));
    const view = map.getPixelBounds();
    const chevrons = [];
    for (let k = 1, due = MARK_SPACING_PX / 2; k < pixels.length; k++) {
      const length = pixels[k].distanceTo(pixels[k - 1]);
      const ahead = pixels[k].subtract(pixels[k - 1]).divideBy(length);
      for (; due < length; due += MARK_SPACING_PX) {
        const tip = pixels[k - 1].add(ahead.multiplyBy(due));
        const wing = (side) => tip.subtract(ahead.multiplyBy(7)).add([side * ahead.y, -side * ahead.x]);
        if (view.contains(tip)) chevrons.push([wing(5), tip, wing(-5)].map((point) => map.unproject(point)));
      }
      due -= length;
    }
    this.marks.setLatLngs(chevrons);
  }
}

// A time shows only where it covers no pin and no other time.
function declutter(map, tours) {
  const view = map.getBounds();
  const pins = tours.flatMap((tour) => tour.pins)
    .filter((marker) => map.hasLayer(marker) && view.contains(marker.getLatLng()));
  map.getContainer().classList.toggle("nr-dense", pins.length > MOST_FULL_PINS);
  if (pins.length > MOST_FULL_PINS) return;
  const centres = pins.map((marker) => map.latLngToContainerPoint(marker.getLatLng()));
  const taken = centres.map((centre) => L.bounds(centre.subtract([9, 9]), centre.add([9, 9])));
  pins.forEach((marker, k) => {
    const label = L.bounds(centres[k].add([11, -6]), centres[k].add([46, 6]));
    const hasRoom = !taken.some((box) => box.overlaps(label));
    if (hasRoom) taken.push(label);
    marker.getElement().classList.toggle("nr-crowded", !hasRoom);
  });
}
