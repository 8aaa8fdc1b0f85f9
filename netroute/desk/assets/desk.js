// The desk: shows the server's plan with the map's own parts, and sends it what the dispatcher asks for.

const PROGRESS_INTERVAL_MS = 500;
const byId = (id) => document.getElementById(id);

class Desk {
  constructor(background) {
    this.map = L.map("map", { preferCanvas: true, zoomSnap: 0.25 }).setView(background.depots[0].at, 12);
    this.map.attributionControl.addAttribution(OSM_CREDIT);
    Object.assign(this, { background, depot: background.depots[0].id, colours: new Map(), picking: null });
    this.colourRoads = drawRoads(this.map, background.roads);
    drawBackground(this.map, background);
    this.map.on("moveend", () => this.view?.refresh());
    this.map.on("click", (event) => this.picking && this.picked(event.latlng));
    acceptDrops(this, this.map.getContainer(), (event) =>
      event.target.closest(".nr-panel") ? null : targetOnMap(this, this.map.mouseEventToContainerPoint(event)));
  }

  // Draws a state anew. The open route, the panel's scrolling and each vehicle's colour stay.
  show(state) {
    const [chosen, scrolled] = [this.view?.chosen?.route.vehicle, this.panel?.scrollTop];
    const data = { ...this.background, plans: [state.plan] };
    this.view?.remove();
    this.panel?.remove();
    this.state = state;
    this.view = new View(this.map, data, this.colourRoads, (route) => this.colourOf(route.vehicle));
    this.view.fadesOthers = true; // So that a stop can be dropped on them.
    this.view.pins.forEach((pin) => dragByPin(this, pin));
    this.panel = addBox(this.map, panelBox(this.view, data));
    this.map.getContainer().prepend(this.panel);
    this.addHandles();
    this.view.choose(this.tourOf(chosen) ?? null);
    this.panel.scrollTop = scrolled;
    for (const step of ["undo", "redo"]) Object.assign(byId(step), { disabled: !state[step], title: state[step] ?? "" });
    byId("clock").textContent = `Clock: ${state.clock || "before the day"}`;
  }

  colourOf(vehicle) {
    if (!this.colours.has(vehicle)) this.colours.set(vehicle, colourOf(this.colours.size));
    return this.colours.get(vehicle);
  }

  tourOf(vehicle) {
    return this.view.tours.find((tour) => tour.route.vehicle === vehicle);
  }

  vehicles() {
    const used = this.view.tours.map((tour) => tour.route.vehicle);
    return [...used, ...this.state.spares].filter((name) => !this.state.broken.includes(name));
  }

  canMove(call) {
    return call.tour ? !call.note && call.mark !== "Done" : "Unserved" in call.facts;
  }

  addHandles() {
    for (const row of [...this.panel.querySelectorAll(".nr-row")].filter(({ call }) => call && this.canMove(call))) {
      const { call } = row;
      const more = button("⋯", () => stopDialog(this, call), "nr-more");
      more.setAttribute("aria-label", `Change ${labelOf(call.place)}`);
      const both = element("div", "nr-movable");
      row.replaceWith(both);
      both.append(row, more);
      both.dataset.stop = call.place.id;
      dragByRow(this, both, call);
      if (call.tour) acceptDrops(this, both, () => ({ vehicle: call.tour.route.vehicle, after: call.place.id }));
    }
    this.view.tours.forEach((tour) => this.addActions(tour));
    this.panel.lastChild.before(...this.state.spares.map((vehicle) => {
      const entry = element("div", "nr-route nr-spare", element("b", "", vehicle), element("small", "", "Not in use"));
      acceptDrops(this, entry, () => ({ vehicle }));
      return entry;
    }));
    this.panel.lastChild.append(element("p", "nr-note", `Each change is saved as ${this.state.saved}`));
  }

  addActions({ entry, route: { vehicle } }) {
    const heading = entry.firstChild;
    const [isLocked, isBroken] = [this.state.locked, this.state.broken].map((names) => names.includes(vehicle));
    const phone = Object.assign(element("a", "", "Phone page"), { href: `phone?${new URLSearchParams({ vehicle })}`, target: "_blank" });
    const lock = button(isLocked ? "Unlock" : "Lock", () => this.apply({ type: isLocked ? "unlock" : "lock", vehicle }));
    const actions = element("div", "nr-actions", ...(isBroken ? [] : [lock, button("Take out", () => takeOutDialog(this, vehicle))]), phone);
    if (isLocked || isBroken) heading.prepend(element("span", "nr-tag", isBroken ? "Out of service" : "Locked"));
    heading.after(actions);
    acceptDrops(this, heading, () => ({ vehicle }));
    acceptDrops(this, actions, () => ({ vehicle, after: this.depot }));
  }

  say({ title = "", notes = [], warnings = [], error }) {
    const complaints = error ? [error] : warnings;
    const close = button("×", () => byId("status").replaceChildren());
    close.setAttribute("aria-label", "Hide this message");
    byId("status").replaceChildren(close, element("b", "", title),
      ...complaints.map((text) => element("p", "nr-warning", text)), ...notes.map((text) => element("p", "", text)));
  }

  // Sends one change, and shows the reply. A file goes as the body, and anything else as JSON.
  async send(action, details = {}, file = null) {
    if (document.body.ariaBusy === "true") return { error: "The last change is still under way." };
    const { revision } = this.state;
    const query = file ? `?${new URLSearchParams({ revision, name: file.name })}` : "";
    document.body.ariaBusy = "true";
    this.say({ title: "Working…" });
    const reply = await fetch(action + query, { method: "POST", body: file ?? JSON.stringify({ revision, ...details }) })
      .then((response) => response.json())
      .catch(() => ({ error: "The desk could not do that, or is not running. Its terminal may say why. Your work so far is saved." }));
    if (reply.plan) this.show(reply);
    this.say(reply);
    document.body.ariaBusy = "false";
    return reply;
  }

  apply(...events) {
    return this.send("events", { events });
  }

  // Several stops follow each other.
  move(ids, vehicle, after = null) {
    return this.apply(...ids.map((id, k) => ({ type: "move", id, vehicle, after: ids[k - 1] ?? after })));
  }

  // Waits for a click on the map, or for a pin to be dropped.
  pick(title, onPicked) {
    this.picking = onPicked;
    this.map.getContainer().classList.toggle("nr-picking", onPicked !== null);
    this.say({ title, notes: onPicked ? ["Escape leaves it."] : [] });
  }

  picked(at) {
    const onPicked = this.picking;
    this.pick("", null);
    onPicked(at);
  }

  correct(call) {
    if (call.pin) this.view.reveal(call, Math.max(this.map.getZoom(), STREET_ZOOM));
    this.map.closePopup();
    this.pick(`Drag the pin of ${labelOf(call.place)} to its right place, or click there.`,
      ({ lat, lng }) => this.apply({ type: "relocate", id: call.place.id, lat, lon: lng }));
  }

  async improve() {
    const bar = byId("improving").firstChild;
    const timer = setInterval(async () => (bar.value = await getJson("progress")), PROGRESS_INTERVAL_MS);
    [bar.value, byId("improving").hidden] = [0, false];
    await this.send("improve");
    clearInterval(timer);
    byId("improving").hidden = true;
  }
}

function getJson(name) {
  return fetch(name).then((response) => response.json());
}

function connectToolbar(desk) {
  for (const step of ["undo", "redo"]) byId(step).onclick = () => desk.send(step);
  byId("add-order").onclick = () => orderDialog(desk);
  byId("add-sheet").onclick = () => byId("sheet").click();
  byId("sheet").onchange = ({ target }) => desk.send("sheet", {}, target.files[0]).then(() => (target.value = ""));
  byId("improve").onclick = () => desk.improve();
  byId("stop").onclick = () => fetch("stop", { method: "POST" });
  byId("clock").onclick = () => clockDialog(desk);
  document.onkeydown = (event) => {
    if (event.key === "Escape" && desk.picking) desk.pick("Nothing was changed.", null);
    const step = { z: event.shiftKey ? "redo" : "undo", y: "redo" }[event.key.toLowerCase()];
    if (step && (event.ctrlKey || event.metaKey) && !event.target.closest("input, dialog")) byId(step).click();
  };
}

return Promise.all(["background", "state"].map(getJson)).then(([background, state]) => {
  const opened = new Desk(background);
  opened.show(state);
  opened.view.fit();
  opened.say({ title: "Drag a stop to another stop, a route's line or a vehicle in the list.", notes: ["Open a vehicle to see its stops. Each has a menu, ⋯."] });
  connectToolbar(opened);
  return opened;
});
