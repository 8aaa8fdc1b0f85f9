// A vehicle's route on the map: its line, direction marks, stops, and the vehicle itself.

// Okabe and Ito's palette and Tol's muted one, less the shades too pale for white numerals.
const COLOURS = [
  "#0072b2", "#d55e00", "#009e73", "#aa4499", "#b97f00",
  "#332288", "#882255", "#3a9bd0", "#117733", "#555555",
];
const GOLDEN_ANGLE = 137.5;
const MARK_SPACING_PX = 110;
const LINE_OPACITY = 0.85;
const PAIR_STYLE = { color: "#222", weight: 1.5, dashArray: "1 5", interactive: false };

// Beyond the palette, each hue lies far from those just before it.
function colourOf(number) {
  return COLOURS[number] ?? `hsl(${Math.round(number * GOLDEN_ANGLE) % 360} 70% ${[28, 42, 35][number % 3]}%)`;
}

// `planName` tells it from the tours of another plan on the map.
class Tour {
  constructor(route, colour, isDashed, planName) {
    const name = planName ? `${route.vehicle} (${planName})` : route.vehicle;
    Object.assign(this, { route, colour, name, points: decoded(route.line), times: runningSums(route.times) });
    const dashArray = isDashed || !route.onRoads ? "5 7" : null;
    this.line = L.polyline(this.points, { color: colour, weight: isDashed ? 2 : 3.5, opacity: LINE_OPACITY, dashArray });
    this.marks = L.polyline([], { color: colour, weight: 2.5, interactive: false });
    this.way = L.layerGroup([this.line, this.marks]);
    const snapped = route.stops.filter((stop) => stop.snap).map((stop) => [stop.at, stop.snap]);
    this.connectors = L.polyline(snapped, { color: colour, weight: 1.5, dashArray: "2 4", interactive: false });
    const pickups = route.stops.filter((stop) => stop.role === "pickup");
    this.pairLinks = L.polyline(pickups.map((stop) => [stop.at, stop.partner.at]), PAIR_STYLE);
    this.calls = route.stops.map((stop, k) => this.stopCall(stop, k));
    [...route.reloads].reverse().forEach((reload) => this.calls.splice(reload.after, 0, this.reloadCall(reload)));
    this.calls.push(...route.breakdowns.map((breakdown) => this.breakdownCall(breakdown)));
    const van = [styled(element("span", "nr-van"), { background: colour }), element("span", "nr-time", name)];
    this.vehicle = L.marker(this.points[0], { icon: icon("nr-vehicle", ...van), zIndexOffset: 2000, interactive: false });
  }

  stopCall(stop, k) {
    const ring = stop.fault ? "nr-late" : stop.atRisk ? "nr-risk" : "";
    const fault = { ...(stop.isVague && { Position: "Only its street was found" }), ...(stop.mark && { Status: stop.mark }), ...(stop.fault && { Broken: stop.fault }) };
    return {
      place: stop, tour: this, time: stop.time, partner: stop.partner,
      rank: stop.fault ? RANKS.fault : ring ? RANKS.trouble : RANKS.stop, mark: stop.mark || (stop.isVague ? "Street only" : ""),
      facts: { Vehicle: `${this.name}, stop ${k + 1}`, ...stop.facts, ...fault },
      badge: () => badge(`${ring} ${stop.role ? `nr-${stop.role}` : ""} ${stop.mark === "Done" ? "nr-done" : ""} ${stop.isVague ? "nr-vague" : ""}`, String(k + 1), this.colour),
    };
  }

  reloadCall(reload) {
    return {
      place: reload, tour: this, time: reload.time, rank: RANKS.reload, note: "Reload",
      facts: { Vehicle: this.name, ...reload.facts },
      badge: () => badge("nr-reloading", "R", this.colour),
    };
  }

  breakdownCall({ at, time }) {
    return {
      place: { id: this.route.vehicle, at }, tour: this, time, rank: RANKS.trouble, note: "Broke down",
      facts: { "Broke down": time },
      badge: () => badge("nr-unserved", "×"),
    };
  }

  // Null while the vehicle is not out.
  positionAt(time) {
    const next = this.times.findIndex((passed) => passed > time);
    if (time === null || next < 1) return null;
    const share = (time - this.times[next - 1]) / (this.times[next] - this.times[next - 1]);
    return this.points[next].map((end, axis) => end * share + this.points[next - 1][axis] * (1 - share));
  }

  fade(isFaint) {
    this.line.setStyle({ opacity: isFaint ? 0.3 : LINE_OPACITY });
    if (isFaint) this.marks.setLatLngs([]);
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
