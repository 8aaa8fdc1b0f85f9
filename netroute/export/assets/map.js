// Puts the page together, and keeps what is shown in step with the selection and the time.

const HOUR_S = 3600;
const STREET_ZOOM = 16;
const STRAY_M = 50000;

class View {
  constructor(map, data, colourRoads, colourFor = (_, number) => colourOf(number)) {
    Object.assign(this, { map, time: null, chosen: null, hidden: new Set(), showsFlows: false, flows: null });
    this.fadesOthers = false; // While one tour is singled out, the others' lines are faint, not gone.
    this.colourRoads = colourRoads;
    let count = 0;
    this.plans = data.plans.map((plan, k) =>
      plan.routes.map((route) => new Tour(route, colourFor(route, count++), k > 0, plan.name)));
    this.tours = this.plans.flat();
    this.unserved = data.plans.map((plan) => plan.unserved.map((stop) => unservedCall(stop, plan.name)));
    this.cancelled = data.plans[0].cancelled.map(cancelledCall);
    this.callsByPlan = this.plans.map((tours, k) => [...tours.flatMap((tour) => tour.calls), ...this.unserved[k]]);
    this.depots = data.depots.map(depotCall);
    this.pins = pinsFor(map, [...this.depots, ...this.callsByPlan.flat(), ...this.cancelled]);
    const times = this.tours.flatMap((tour) => [tour.times[0], tour.route.timeline[0][2]]);
    this.hours = [Math.floor(Math.min(...times) / HOUR_S), Math.floor(Math.max(...times) / HOUR_S) + 1]
      .map((hour) => hour * HOUR_S);
  }

  // Takes the plans off the map.
  remove() {
    this.tours.forEach((tour) => [tour.way, tour.connectors, tour.pairLinks, tour.vehicle].forEach((layer) => layer.remove()));
    this.pins.forEach((pin) => pin.marker.remove());
    this.flows?.remove();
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
      this.toggle(tour.way, (tour.isShown || this.fadesOthers) && !this.showsFlows);
      tour.fade(!tour.isShown);
      tour.isInFront = tour.isShown && (tours === front || tour === this.chosen);
      this.toggle(tour.connectors, tour.isInFront);
      this.toggle(tour.pairLinks, tour === this.chosen);
    }));
    const isShown = ({ tour, rank }) => !tour || tour.isInFront || (tour.isShown && rank >= RANKS.trouble);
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
    if (!call.pin) return; // Its address was not found.
    if (!call.pin.shown.includes(call)) this.choose(call.tour);
    call.pin.sought = call;
    call.pin.marker.closePopup();
    const [before, after] = roomForBoxes(this.map).map((room) => L.point(room));
    const centre = this.map.project(call.place.at, zoom).add(after.subtract(before).divideBy(2));
    this.map.setView(this.map.unproject(centre, zoom), zoom, { animate: false });
    call.pin.marker.openPopup();
  }

  // The calls that a search may find: those of the plan in front.
  findable() {
    const front = this.callsByPlan.find((_, k) => !this.hidden.has(k)) ?? [];
    return [...this.depots, ...front.filter((call) => !call.note), ...this.cancelled];
  }

  // Brings one tour into view, or else the whole plan. A stray position must not make that tiny.
  fit(tour = null) {
    const bounds = tour ? tour.line.getBounds() : L.latLngBounds(this.depots.map((call) => call.place.at));
    const whole = L.latLngBounds(bounds.getSouthWest(), bounds.getNorthEast());
    if (!tour) this.tours.forEach(({ line }) => whole.extend(line.getBounds()));
    const isNear = (at) => at && whole.getCenter().distanceTo(at) < STRAY_M;
    if (!tour) this.unserved.flat().map((call) => call.place.at).filter(isNear).forEach((at) => whole.extend(at));
    const [paddingTopLeft, paddingBottomRight] = roomForBoxes(this.map);
    this.map.fitBounds(whole, { paddingTopLeft, paddingBottomRight, maxZoom: 17, animate: false });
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
      if (tour.entry.open === (tour === this.chosen)) return;
      this.choose(tour.entry.open ? tour : null);
      if (this.chosen && !this.map.getBounds().contains(tour.line.getBounds())) this.fit(tour);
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
  const whole = element("button", "nr-link", "Show the whole plan");
  whole.onclick = () => (view.map.closePopup(), view.choose(null), view.fit());
  const lists = data.plans.flatMap((plan, k) => [
    data.plans.length > 1 ? element("h2", "", plan.title) : "",
    violationEntry(plan.violations, view.callsByPlan[k], reveal),
    unservedEntry(view.unserved[k], reveal),
    riskEntry(view.plans[k], reveal),
    k ? "" : cancelledEntry(view.cancelled, reveal),
    changesEntry(plan.changes),
    plan.routes.length ? routesKey(plan.routes, view.hours) : "",
    ...view.plans[k].map((tour) => view.entryFor(tour)),
  ]);
  const foot = element("div", "nr-route", tileSwitch(view.map), element("p", "nr-note", data.note));
  const search = searchBox(() => view.findable(), reveal);
  return element("div", "nr-panel", search, ...headings, element("p", "nr-note", data.traffic), view.flowSwitch(), whole, ...lists, foot);
}

function drawBackground(map, data) {
  drawScenery(map, data.scenery);
  drawStreetNames(map, data.streets);
  data.zones.forEach((zone) => drawZone(map, zone));
}

function draw(map, data) {
  map.getContainer().classList.add("nr-map");
  if (data.fromOsm) map.attributionControl.addAttribution(OSM_CREDIT);
  if (data.study) return drawStudy(map, data);
  const view = new View(map, data, drawRoads(map, data.roads));
  map.getContainer().prepend(addBox(map, panelBox(view, data))); // First, for the Tab key.
  view.fit();
  drawBackground(map, data);
  view.showTours();
  const key = data.roads.length ? congestionLegend(data.speedShares) : "";
  if (view.tours.length) addBox(map, clockBox(view.hours, (time) => view.showTime(time), key));
  map.on("moveend", () => view.refresh());
}
