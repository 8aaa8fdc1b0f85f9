// Draws a netroute plan on a Leaflet map. Users' text enters the page only as text nodes.
const drawPlan = (() => {
  "use strict";

  // Okabe and Ito's palette and Tol's muted one, less the shades too pale for white numerals.
  const COLOURS = [
    "#0072b2", "#d55e00", "#009e73", "#aa4499", "#b97f00",
    "#332288", "#882255", "#3a9bd0", "#117733", "#555555",
  ];
  const ROAD_STYLES = [
    { color: "#cdb992", weight: 3 },
    { color: "#c6c3bb", weight: 2 },
    { color: "#d8d6cf", weight: 1 },
    { color: "#e4e2dc", weight: 1 },
  ];
  const STEPS_PER_DEGREE = 100000;
  const OSM_CREDIT =
    '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';

  function element(tag, className, ...children) {
    const made = document.createElement(tag);
    made.className = className;
    made.append(...children);
    return made;
  }

  function decoded(steps) {
    const points = [];
    for (let k = 0, lat = 0, lon = 0; k < steps.length; k += 2) {
      lat += steps[k];
      lon += steps[k + 1];
      points.push([lat / STEPS_PER_DEGREE, lon / STEPS_PER_DEGREE]);
    }
    return points;
  }

  function labelOf(place) {
    return place.name ? `${place.name} (${place.id})` : place.id;
  }

  function pin(place, badge, facts, ...beside) {
    const icon = L.divIcon({ className: "nr-pin", html: element("div", "", badge, ...beside), iconSize: [20, 20] });
    const rows = Object.entries(facts).map(([name, value]) =>
      element("tr", "", element("th", "", name), element("td", "", value)));
    const popup = element("div", "nr-popup", element("b", "", labelOf(place)), element("table", "", ...rows));
    return L.marker(place.at, { icon, title: labelOf(place), riseOnHover: true }).bindPopup(popup);
  }

  function badge(className, text, colour) {
    const made = element("span", `nr-badge ${className}`, text);
    if (colour) made.style.background = colour;
    return made;
  }

  function drawRoads(map, roads) {
    map.createPane("roads").style.zIndex = 350;
    const renderer = L.canvas({ pane: "roads" });
    for (let weight = roads.length - 1; weight >= 0; weight--) {
      const style = { ...ROAD_STYLES[weight], renderer, interactive: false };
      if (roads[weight].length) L.polyline(roads[weight].map(decoded), style).addTo(map);
    }
  }

  function drawZone(map, zone) {
    const style = { color: "#b3261e", weight: 1.5, dashArray: "5 4", fillOpacity: 0.07 };
    L.geoJSON(zone.area, { style }).bindTooltip(element("span", "", zone.label), { sticky: true }).addTo(map);
  }

  function drawRoute(map, route, colour) {
    const dashArray = route.onRoads ? null : "6 6";
    const line = L.polyline(decoded(route.line), { color: colour, weight: 3.5, opacity: 0.85, dashArray });
    const connectors = route.stops.filter((stop) => stop.snap).map((stop) => [stop.at, stop.snap]);
    const dotted = L.polyline(connectors, { color: colour, weight: 1.5, dashArray: "2 4", interactive: false });
    const pins = route.stops.map((stop, k) => {
      const facts = { Vehicle: `${route.vehicle}, stop ${k + 1}`, ...stop.facts };
      return pin(stop, badge("", String(k + 1), colour), facts, element("span", "nr-time", stop.time));
    });
    return { route, colour, line, pins, layer: L.layerGroup([line, dotted, ...pins]).addTo(map) };
  }

  function listItem(map, marker, ...children) {
    const item = element("button", "nr-row", ...children);
    item.onclick = () => {
      map.panTo(marker.getLatLng());
      marker.openPopup();
    };
    return item;
  }

  function routeEntry(map, { route, colour, pins }) {
    const swatch = element("span", "nr-swatch");
    swatch.style.background = colour;
    const heading = element("summary", "", swatch, element("b", "", route.vehicle), ` ${route.hours}`,
      element("small", "", route.totals));
    const rows = route.stops.map((stop, k) =>
      listItem(map, pins[k], badge("", String(k + 1), colour), element("time", "", stop.time), labelOf(stop)));
    return element("details", "nr-route", heading, ...rows);
  }

  function unservedEntry(map, unserved) {
    const rows = unserved.map((stop) => {
      const marker = pin(stop, badge("nr-unserved", "!"), { Unserved: stop.reason }).addTo(map);
      const text = element("span", "", labelOf(stop), element("small", "", stop.reason));
      return listItem(map, marker, badge("nr-unserved", "!"), text);
    });
    return element("div", "nr-route", element("b", "nr-warning", `${unserved.length} unserved`), ...rows);
  }

  function addPanel(map, plan, entries) {
    const panel = element("div", "nr-panel", element("h1", "", plan.title), element("p", "", plan.totals),
      element("p", "nr-note", `Times in ${plan.traffic}. ${plan.note}`), ...entries);
    L.DomEvent.disableClickPropagation(panel).disableScrollPropagation(panel);
    map.getContainer().append(panel);
    return panel;
  }

  // Opening a route's entry in the panel hides the other routes.
  function linkSelection(map, drawn, entries, onChange) {
    const update = () => {
      const chosen = entries.some((entry) => entry.open);
      drawn.forEach(({ layer }, k) => (!chosen || entries[k].open ? layer.addTo(map) : layer.remove()));
      onChange();
    };
    entries.forEach((entry, k) => {
      entry.addEventListener("toggle", update);
      drawn[k].line.on("click", () => (entry.open = !entry.open));
    });
  }

  // A time shows only where it covers no pin and no other time.
  function showTimesIfRoom(map, drawn) {
    const view = map.getBounds();
    const pins = drawn.flatMap((one) => one.pins)
      .filter((marker) => map.hasLayer(marker) && view.contains(marker.getLatLng()));
    const centres = pins.map((marker) => map.latLngToContainerPoint(marker.getLatLng()));
    const taken = centres.map((centre) => L.bounds(centre.subtract([9, 9]), centre.add([9, 9])));
    pins.forEach((marker, k) => {
      const label = L.bounds(centres[k].add([11, -6]), centres[k].add([46, 6]));
      const hasRoom = !taken.some((box) => box.overlaps(label));
      if (hasRoom) taken.push(label);
      marker.getElement().classList.toggle("nr-crowded", !hasRoom);
    });
  }

  function fit(map, plan, drawn, panel) {
    const bounds = L.latLngBounds(plan.depots.map((depot) => depot.at));
    drawn.forEach(({ line }) => bounds.extend(line.getBounds()));
    const isBeside = panel.offsetWidth < map.getSize().x / 2;
    const covered = isBeside ? [panel.offsetWidth + 60, 30] : [45, panel.offsetHeight + 40];
    map.fitBounds(bounds, { paddingTopLeft: [30, 30], paddingBottomRight: covered, maxZoom: 17, animate: false });
  }

  return (map, plan) => {
    map.getContainer().classList.add("nr-map");
    if (plan.fromOsm) map.attributionControl.addAttribution(OSM_CREDIT);
    drawRoads(map, plan.roads);
    plan.zones.forEach((zone) => drawZone(map, zone));
    const drawn = plan.routes.map((route, k) => drawRoute(map, route, COLOURS[k % COLOURS.length]));
    plan.depots.forEach((depot) => pin(depot, badge("nr-depot", "D"), {}).setZIndexOffset(1000).addTo(map));
    const entries = drawn.map((one) => routeEntry(map, one));
    const unserved = plan.unserved.length ? [unservedEntry(map, plan.unserved)] : [];
    const panel = addPanel(map, plan, [...unserved, ...entries]);
    const relabel = () => showTimesIfRoom(map, drawn);
    linkSelection(map, drawn, entries, relabel);
    map.on("moveend", relabel);
    fit(map, plan, drawn, panel);
    relabel();
  };
})();
