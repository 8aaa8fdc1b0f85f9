// The side panel: totals, unserved stops, and each vehicle's timeline and stops.

const ACTIVITIES = ["driving", "service", "waiting", "break"];

function listItem(map, marker, ...children) {
  const item = element("button", "nr-row", ...children);
  item.onclick = () => {
    map.panTo(marker.getLatLng());
    marker.openPopup();
  };
  return item;
}

// All timelines share the scale of `hours`, the first and last second of the day's work.
function timeline(tour, [first, last]) {
  const percent = (seconds) => `${(100 * seconds) / (last - first)}%`;
  const parts = tour.route.timeline.map(([kind, start, end]) => {
    const part = styled(element("i", `nr-${kind}`), { left: percent(start - first), width: percent(end - start) });
    if (kind !== "waiting") part.title = `${kind} ${clockText(start)}–${clockText(end)}`;
    return part;
  });
  return styled(element("span", "nr-timeline", ...parts), { color: tour.colour });
}

function tourEntry(map, tour, hours) {
  const { route } = tour;
  const swatch = styled(element("span", "nr-swatch"), { background: tour.colour });
  const heading = element("summary", "", swatch, element("b", "", route.vehicle), ` ${route.hours}`,
    element("small", "", route.totals), timeline(tour, hours));
  const rows = route.stops.map((stop, k) =>
    listItem(map, tour.pins[k], tour.stopBadge(k), element("time", "", stop.time), labelOf(stop)));
  return element("details", "nr-route", heading, ...rows);
}

function unservedEntry(map, unserved) {
  const rows = unserved.map((stop) => {
    const marker = pin(stop, { Unserved: stop.reason }, badge("nr-unserved", "!")).setZIndexOffset(500).addTo(map);
    const text = element("span", "", labelOf(stop), element("small", "", stop.reason));
    return listItem(map, marker, badge("nr-unserved", "!"), text);
  });
  return element("div", "nr-route", element("b", "nr-warning", `${unserved.length} unserved`), ...rows);
}

// With `onSwitch`, the plan can be hidden.
function planHeading(plan, isDashed, onSwitch) {
  const title = onSwitch ? checkbox("", true, onSwitch, plan.title) : plan.title;
  const lines = isDashed ? [...plan.totals, "Drawn dashed"] : plan.totals;
  return element("header", onSwitch ? "nr-compared" : "", element("h1", "", title),
    ...lines.map((line, k) => element("p", k ? "nr-note" : "", line)), element("b", "nr-warning", plan.warning));
}

function timelineKey([first, last]) {
  const ends = element("div", "nr-axis", element("span", "", clockText(first)), element("span", "", clockText(last)));
  return element("div", "", legend(...ACTIVITIES.map((kind) => [element("i", `nr-${kind}`), kind])), ends);
}
