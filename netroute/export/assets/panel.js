// The side panel: totals, stops that need attention, and each vehicle's timeline and stops.

const ACTIVITIES = ["driving", "service", "waiting", "break"];

// A click on the row calls `reveal` for the call.
function callRow(call, reveal, note = call.note) {
  const text = element("span", "", call.mark ? element("mark", "", call.mark) : "", labelOf(call.place),
    note ? element("small", "", note) : "");
  const row = element("button", "nr-row", call.badge(), call.time ? element("time", "", call.time) : "", text);
  row.onclick = () => reveal(call);
  row.call = call;
  return row;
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

function tourEntry(tour, hours, reveal) {
  const { route } = tour;
  const swatch = styled(element("span", "nr-swatch"), { background: tour.colour });
  const heading = element("summary", "", swatch, element("b", "", route.vehicle), ` ${route.hours}`,
    element("small", "", route.totals), timeline(tour, hours));
  const rows = tour.calls.map((call) => callRow(call, reveal));
  const stopRows = rows.filter((row) => !row.call.note);
  for (const taken of route.breaks) {
    const row = element("div", "nr-row nr-pause", badge("nr-break", ""), element("time", "", taken.time), taken.text);
    const next = rows.find((other) => other.call?.note && other.call.place.after === taken.after && other.call.time > taken.time) ?? stopRows[taken.after];
    rows.splice(next ? rows.indexOf(next) : rows.length, 0, row);
  }
  return element("details", "nr-route", heading, ...rows);
}

// A list behind a button that unfolds it.
function foldedEntry(symbol, title, rows, isOpen = false) {
  const list = Object.assign(element("div", "", ...rows), { hidden: !isOpen });
  const heading = element("button", "nr-row nr-unfold", symbol, title);
  heading.setAttribute("aria-expanded", isOpen);
  heading.onclick = () => heading.setAttribute("aria-expanded", !(list.hidden = !list.hidden));
  return rows.length ? element("div", "nr-route", heading, list) : "";
}

function violationEntry(violations, calls, reveal) {
  const rows = violations.map(({ id, message }) => {
    const call = calls.find((own) => own.place.id === id && !own.note);
    return call ? callRow(call, reveal, message) : element("p", "nr-note", message);
  });
  return foldedEntry(badge("nr-late", ""), `${rows.length} late or against a rule`, rows, rows.length <= 3);
}

function cancelledEntry(calls, reveal) {
  return foldedEntry(badge("nr-cancelled", "×"), `${calls.length} cancelled`, calls.map((call) => callRow(call, reveal)));
}

function changesEntry(lines) {
  return foldedEntry("", "What changed", lines.map((line) => element("p", "nr-change", line)));
}

function unservedEntry(calls, reveal) {
  const rows = calls.map((call) => callRow(call, reveal, call.place.reason));
  return calls.length ? element("div", "nr-route", element("b", "nr-warning", `${calls.length} unserved`), ...rows) : "";
}

// The stops at risk, the worst first, behind a button that unfolds them.
function riskEntry(tours, reveal) {
  const calls = tours.flatMap((tour) => tour.calls).filter((call) => call.place.atRisk && !call.place.fault);
  calls.sort((a, b) => a.place.onTime - b.place.onTime);
  const rows = calls.map((call) => callRow(call, reveal, `${call.tour.name}, ${call.place.late || `${call.facts["On time"]} on time`}`));
  const state = calls.some((call) => call.place.late) ? "late or at risk" : "at risk of being late";
  return foldedEntry(badge("nr-risk", ""), `${calls.length} ${state}`, rows);
}

// With `onSwitch`, the plan can be hidden.
function planHeading(plan, isDashed, onSwitch) {
  const title = onSwitch ? checkbox("", true, onSwitch, plan.title) : plan.title;
  const lines = isDashed ? [...plan.totals, "Drawn dashed"] : plan.totals;
  return element("header", onSwitch ? "nr-compared" : "", element("h1", "", title),
    ...lines.map((line, k) => element("p", k ? "nr-note" : "", line)), element("b", "nr-warning", plan.warning));
}

// Explains the timelines, and any pairs and reloads of these routes.
function routesKey(routes, [first, last]) {
  const kinds = routes.some((route) => route.reloads.length) ? [...ACTIVITIES, "reload"] : ACTIVITIES;
  const hasPairs = routes.some((route) => route.stops.some((stop) => stop.role));
  const pairs = hasPairs ? legend([badge("nr-pickup", ""), "a pair's pickup"], [badge("nr-drop", ""), "its drop"]) : "";
  const ends = element("div", "nr-axis", element("span", "", clockText(first)), element("span", "", clockText(last)));
  return element("div", "", pairs, legend(...kinds.map((kind) => [element("i", `nr-${kind}`), kind])), ends);
}
