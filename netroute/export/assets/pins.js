// Pins. Each address has one, which lists all that happens there.
//
// A "call" is one such thing: a visit, a reload, a depot or an unserved stop. It has
//   place: { id, name, at }     facts: the popup's rows     badge(): its symbol
//   rank: of the calls at an address, the highest gives the pin its look
// and may have a `time`, a `tour`, the `partner` of a pair, and a `note` for its row in the panel.

const RANKS = { cancelled: -2, reload: -1, stop: 0, unserved: 500, trouble: 600, fault: 700, depot: 1000 };
// With more in view, pins shrink to dots.
const MOST_FULL_PINS = 150;

class Pin {
  constructor(map, at) {
    Object.assign(this, { map, calls: [], shown: [] });
    // Each pin has a row in the panel, by which the keyboard reaches it.
    this.marker = L.marker(at, { riseOnHover: true, keyboard: false }).bindPopup(() => this.popup(), { offset: [0, -2], maxWidth: 310 });
    const links = L.polyline([], PAIR_STYLE);
    this.marker.on("popupopen", () => {
      const paired = this.shown.filter((call) => call.partner);
      links.setLatLngs(paired.map((call) => [at, call.partner.at])).addTo(map);
    });
    this.marker.on("popupclose", () => links.remove());
  }

  show(isShown) {
    const shown = this.calls.filter(isShown);
    if (shown.length === this.shown.length && shown.every((call, k) => call === this.shown[k])) return;
    this.shown = shown;
    this.marker.remove();
    if (!shown.length) return;
    const front = shown.reduce((best, call) => (call.rank > best.rank ? call : best));
    const reloads = shown.some((call) => call.rank === RANKS.reload) ? "R" : "";
    const tag = reloads + (this.count() > 1 ? `×${this.count()}` : "");
    const count = tag ? element("span", "nr-count", tag) : "";
    const time = front.time ? element("span", "nr-time", front.time) : "";
    this.front = front;
    this.marker.options.title = [...new Set(shown.map((call) => labelOf(call.place)))].join(", ");
    this.marker.setIcon(icon("nr-pin", front.badge(), count, time)).setZIndexOffset(front.rank).addTo(this.map);
  }

  // A stop that two compared plans show counts once.
  count() {
    return new Set(this.shown.map((call) => call.place.id)).size;
  }

  popup() {
    Object.assign(this.marker.getPopup().options, popupOptions(this.map));
    const heading = this.count() > 1 ? element("small", "", `${this.count()} at this address`) : "";
    const calls = [...this.shown].sort((a, b) => (b === this.sought) - (a === this.sought));
    return element("div", "nr-popup", heading, ...calls.map((call) => {
      const rows = Object.entries(call.facts).map(([name, value]) =>
        element("tr", "", element("th", "", name), element("td", "", value)));
      return element("div", "", call.badge(), element("b", "", labelOf(call.place)), element("table", "", ...rows));
    }));
  }
}

// Gives each call its `pin`, and returns the pins.
function pinsFor(map, calls) {
  const byAddress = new Map();
  for (const call of calls.filter(({ place }) => place.at)) {
    const address = String(call.place.at);
    if (!byAddress.has(address)) byAddress.set(address, new Pin(map, call.place.at));
    call.pin = byAddress.get(address);
    call.pin.calls.push(call);
  }
  return [...byAddress.values()];
}

function depotCall(depot) {
  return { place: depot, facts: {}, rank: RANKS.depot, badge: () => badge("nr-depot", "D") };
}

function unservedCall(stop, planName) {
  const facts = { ...stop.facts, [planName ? `Unserved (${planName})` : "Unserved"]: stop.reason };
  return { place: stop, facts, rank: RANKS.unserved, badge: () => badge("nr-unserved", "!") };
}

function cancelledCall(stop) {
  const facts = { ...stop.facts, Status: "Cancelled" };
  return { place: stop, facts, rank: RANKS.cancelled, badge: () => badge("nr-cancelled", "×") };
}

// A time shows only where it covers no pin and no other time.
function declutter(map, pins) {
  const view = map.getBounds();
  const markers = pins.map((pin) => pin.marker)
    .filter((marker) => map.hasLayer(marker) && view.contains(marker.getLatLng()));
  map.getContainer().classList.toggle("nr-dense", markers.length > MOST_FULL_PINS);
  if (markers.length > MOST_FULL_PINS) return;
  const centres = markers.map((marker) => map.latLngToContainerPoint(marker.getLatLng()));
  const taken = centres.map((centre) => L.bounds(centre.subtract([9, 9]), centre.add([9, 9])));
  markers.forEach((marker, k) => {
    const label = L.bounds(centres[k].add([11, -6]), centres[k].add([46, 6]));
    const hasRoom = !taken.some((box) => box.overlaps(label));
    if (hasRoom) taken.push(label);
    marker.getElement().classList.toggle("nr-crowded", !hasRoom);
  });
}
