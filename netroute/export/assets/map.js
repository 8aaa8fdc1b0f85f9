// Puts the page together, and keeps what is shown in step with the selection and the time.

const HOUR_S = 3600;

class View {
  constructor(map, data) {
    Object.assign(this, { map, time: null, chosen: null, hidden: new Set() });
    this.colourRoads = drawRoads(map, data.roads);
    let count = 0;
    this.plans = data.plans.map((plan, k) =>
      plan.routes.map((route) => new Tour(route, COLOURS[count++ % COLOURS.length], k > 0)));
    this.tours = this.plans.flat();
    const times = this.tours.flatMap((tour) => [tour.times[0], tour.route.timeline[0][2]]);
    this.hours = [Math.floor(Math.min(...times) / HOUR_S), Math.floor(Math.max(...times) / HOUR_S) + 1]
      .map((hour) => hour * HOUR_S);
  }

  toggle(layer, isShown) {
    if (isShown) layer.addTo(this.map);
    else layer.remove();
  }

  // Two plans have the same stops, so only one of them shows its pins.
  showTours() {
    const front = this.plans.find((_, k) => !this.hidden.has(k));
    this.plans.forEach((tours, k) => tours.forEach((tour) => {
      tour.isShown = this.chosen ? tour === this.chosen : !this.hidden.has(k);
      this.toggle(tour.way, tour.isShown);
      this.toggle(tour.stops, tour.isShown && (tours === front || tour === this.chosen));
    }));
    this.refresh();
    this.showTime(this.time);
  }

  refresh() {
    this.tours.filter((tour) => tour.isShown).forEach((tour) => tour.markDirection(this.map));
    declutter(this.map, this.tours);
  }

  showTime(time) {
    this.time = time;
    const page = this.map.getContainer();
    page.classList.toggle("nr-timed", time !== null);
    page.classList.toggle("nr-singled", this.chosen !== null);
    page.style.setProperty("--nr-now", `${(100 * (time - this.hours[0])) / (this.hours[1] - this.hours[0])}%`);
    this.colourRoads(time === null ? null : Math.floor(time / HOUR_S) % 24);
    for (const tour of this.tours) {
      const position = tour.isShown && tour.positionAt(time);
      if (position) tour.vehicle.setLatLng(position);
      this.toggle(tour.vehicle, position);
    }
  }

  // Opening a tour's entry, or clicking its line, singles it out.
  entryFor(tour) {
    tour.entry = tourEntry(this.map, tour, this.hours);
    tour.entry.ontoggle = () => {
      if (tour.entry.open) this.tours.forEach((other) => (other.entry.open = other === tour));
      this.chosen = this.tours.find((other) => other.entry.open) ?? null;
      this.showTours();
    };
    tour.line.on("click", () => {
      tour.entry.open = !tour.entry.open;
      tour.entry.scrollIntoView({ block: "nearest" });
    });
    return tour.entry;
  }

  switchFor(k) {
    return this.plans.length > 1 && ((isOn) => {
      if (isOn) this.hidden.delete(k);
      else this.hidden.add(k);
      this.showTours();
    });
  }
}

function panelBox(view, data) {
  const headings = data.plans.map((plan, k) => planHeading(plan, k > 0, view.switchFor(k)));
  const lists = data.plans.flatMap((plan, k) => [
    data.plans.length > 1 ? element("h2", "", plan.title) : "",
    plan.unserved.length ? unservedEntry(view.map, plan.unserved) : "",
    plan.routes.length ? timelineKey(view.hours) : "",
    ...view.plans[k].map((tour) => view.entryFor(tour)),
  ]);
  const foot = element("div", "nr-route", tileSwitch(view.map), element("p", "nr-note", data.note));
  return element("div", "nr-panel", ...headings, element("p", "nr-note", data.traffic), ...lists, foot);
}

function fit(view, depots, panel) {
  const bounds = L.latLngBounds(depots.map((depot) => depot.at));
  view.tours.forEach(({ line }) => bounds.extend(line.getBounds()));
  const isBeside = panel.offsetWidth < view.map.getSize().x / 2;
  const [paddingTopLeft, paddingBottomRight] = isBeside
    ? [[30, 30], [panel.offsetWidth + 60, 90]]
    : [[20, 70], [45, panel.offsetHeight + 40]];
  view.map.fitBounds(bounds, { paddingTopLeft, paddingBottomRight, maxZoom: 17, animate: false });
}

function draw(map, data) {
  map.getContainer().classList.add("nr-map");
  if (data.fromOsm) map.attributionControl.addAttribution(OSM_CREDIT);
  const view = new View(map, data);
  const panel = addBox(map, panelBox(view, data));
  fit(view, data.depots, panel);
  data.zones.forEach((zone) => drawZone(map, zone));
  data.depots.forEach((depot) => pin(depot, {}, badge("nr-depot", "D")).setZIndexOffset(1000).addTo(map));
  view.showTours();
  const key = data.roads.length ? congestionLegend(data.speedShares) : "";
  if (view.tours.length) addBox(map, clockBox(view.hours, (time) => view.showTime(time), key));
  map.on("moveend", () => view.refresh());
}
