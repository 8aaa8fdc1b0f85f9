// Puts the page together, and keeps what is shown in step with the selection and the time.

const HOUR_S = 3600;
const STREET_ZOOM = 16;

class View {
  constructor(map, data) {
    Object.assign(this, { map, time: null, chosen: null, hidden: new Set(), showsFlows: false, flows: null });
    this.colourRoads = drawRoads(map, data.roads);
    let count = 0;
    this.plans = data.plans.map((plan, k) =>
      plan.routes.map((route) => new Tour(route, COLOURS[count++ % COLOURS.length], k > 0)));
    this.tours = this.plans.flat();
    this.unserved = data.plans.map((plan) => plan.unserved.map(unservedCall));
    this.callsByPlan = this.plans.map((tours, k) => [...tours.flatMap((tour) => tour.calls), ...this.unserved[k]]);
    this.depots = data.depots.map(depotCall);
    this.pins = pinsFor(map, [...this.depots, ...this.callsByPlan.flat()]);
    const times = this.tours.flatMap((tour) => [tour.times[0], tour.route.timeline[0][2]]);
    this.hours = [Math.floor(Math.min(...times) / HOUR_S), Math.floor(Math.max(...times) / HOUR_S) + 1]
      .map((hour) => hour * HOUR_S);
  }

  toggle(layer, isShown) {
    if (isShown) layer.addTo(this.map);
    else layer.remove();
  }

  // Two plans have the same stops, so the one behind shows only what went wrong in it.
  showTours() {
    const front = this.plans.find((_, k) => !this.hidden.has(k));
    this.plans.forEach((tours, k) => tours.forEach((tour) => {
      tour.isShown = this.chosen ? tour === this.chosen : !this.hidden.has(k);
      this.toggle(tour.way, tour.isShown && !this.showsFlows);
      tour.isInFront = tour.isShown && (tours === front || tour === this.chosen);
      this.toggle(tour.connectors, tour.isInFront);
      this.toggle(tour.pairLinks, tour === this.chosen);
    }));
    const isShown = ({ tour, rank }) => !tour || tour.isInFront || (tour.isShown && rank === RANKS.trouble);
    this.pins.forEach((pin) => pin.show((call) => isShown(call) && !(this.showsFlows && call.tour)));
    this.flowHour = undefined;
    this.refresh();
    this.showTime(this.time);
  }

  refresh() {
    this.tours.filter((tour) => tour.isShown).forEach((tour) => tour.markDirection(this.map));
    declutter(this.map, this.pins);
  }

  // Brings a call into view and opens its popup. If its tour is not shown, that is singled out.
  reveal(call, zoom = this.map.getZoom()) {
    if (!call.pin.shown.includes(call)) this.choose(call.tour);
    const [before, after] = roomForBoxes(this.map).map((room) => L.point(room));
    const centre = this.map.project(call.place.at, zoom).add(after.subtract(before).divideBy(2));
    this.map.setView(this.map.unproject(centre, zoom), zoom, { animate: false });
    call.pin.marker.openPopup();
  }

  choose(tour) {
    this.chosen = tour;
    this.tours.forEach((other) => (other.entry.open = other === tour));
    this.showTours();
  }

  showTime(time) {
    this.time = time;
    const page = this.map.getContainer();
    page.classList.toggle("nr-timed", time !== null);
    page.classList.toggle("nr-singled", this.chosen !== null);
    page.style.setProperty("--nr-now", `${(100 * (time - this.hours[0])) / (this.hours[1] - this.hours[0])}%`);
    this.colourRoads(time === null ? null : Math.floor(time / HOUR_S) % 24);
    this.showFlows(time === null ? null : Math.floor(time / HOUR_S));
    for (const tour of this.tours) {
      const position = tour.isShown && tour.positionAt(time);
      if (position) tour.vehicle.setLatLng(position);
      this.toggle(tour.vehicle, position);
    }
  }

  showFlows(hour) {
    if (hour === this.flowHour) return;
    this.flowHour = hour;
    this.flows?.remove();
    if (this.showsFlows) this.flows = planFlows(this.tours.filter((tour) => tour.isInFront), hour).addTo(this.map);
  }

  // The flows take the place of the tours' lines and stops.
  flowSwitch() {
    return this.tours.some((tour) => tour.route.onRoads) ? checkbox("nr-note nr-flows", false, (isOn) => {
      this.showsFlows = isOn;
      this.showTours();
    }, "Flows: passes on each road") : "";
  }

  // Opening a tour's entry, or clicking its line, singles it out.
  entryFor(tour) {
    tour.entry = tourEntry(tour, this.hours, (call) => this.reveal(call));
    tour.entry.ontoggle = () => {
      if (tour.entry.open !== (tour === this.chosen)) this.choose(tour.entry.open ? tour : null);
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
  const reveal = (call) => view.reveal(call, Math.max(view.map.getZoom(), STREET_ZOOM));
  const search = searchBox([...view.depots, ...view.callsByPlan[0].filter((call) => !call.note)], reveal);
  const lists = data.plans.flatMap((plan, k) => [
    data.plans.length > 1 ? element("h2", "", plan.title) : "",
    unservedEntry(view.unserved[k], reveal),
    riskEntry(view.plans[k], reveal),
    plan.routes.length ? routesKey(plan.routes, view.hours) : "",
    ...view.plans[k].map((tour) => view.entryFor(tour)),
  ]);
  const foot = element("div", "nr-route", tileSwitch(view.map), element("p", "nr-note", data.note));
  return element("div", "nr-panel", ...headings, element("p", "nr-note", data.traffic), view.flowSwitch(), search, ...lists, foot);
}

function fit(view, depots) {
  const bounds = L.latLngBounds(depots.map((depot) => depot.at));
  view.tours.forEach(({ line }) => bounds.extend(line.getBounds()));
  const [paddingTopLeft, paddingBottomRight] = roomForBoxes(view.map);
  view.map.fitBounds(bounds, { paddingTopLeft, paddingBottomRight, maxZoom: 17, animate: false });
}

function draw(map, data) {
  map.getContainer().classList.add("nr-map");
  if (data.fromOsm) map.attributionControl.addAttribution(OSM_CREDIT);
  if (data.study) return drawStudy(map, data);
  const view = new View(map, data);
  addBox(map, panelBox(view, data));
  fit(view, data.depots);
  drawScenery(map, data.scenery);
  drawStreetNames(map, data.streets);
  data.zones.forEach((zone) => drawZone(map, zone));
  view.showTours();
  const key = data.roads.length ? congestionLegend(data.speedShares) : "";
  if (view.tours.length) addBox(map, clockBox(view.hours, (time) => view.showTime(time), key));
  map.on("moveend", () => view.refresh());
}
