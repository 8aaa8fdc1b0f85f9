// The desk's dialogs. They only gather what to ask the server for.

function button(text, onClick, className = "") {
  return Object.assign(element("button", className, text), { type: "button", onclick: onClick });
}

function field(label, control) {
  return element("label", "", label, control);
}

function input(properties) {
  return Object.assign(element("input", ""), properties);
}

// Each choice is [text, action], and the first is the default. The dialog stays open, with the message,
// if an action's promise gives an error.
function openDialog(title, fields, ...choices) {
  const complaint = element("p", "nr-warning");
  const buttons = choices.map(([text, action]) => button(text, async () => {
    complaint.textContent = (await action())?.error ?? "";
    if (!complaint.textContent) dialog.close();
  }));
  const footer = element("footer", "", ...buttons, button("Close", () => dialog.close()));
  const dialog = element("dialog", "", element("h2", "", title), ...fields, complaint, footer);
  dialog.setAttribute("aria-label", title);
  dialog.onclose = () => dialog.remove();
  dialog.onkeydown = (event) => {
    if (event.key === "Enter" && event.target.tagName !== "BUTTON") (event.preventDefault(), buttons[0].click());
  };
  document.body.append(dialog);
  dialog.showModal();
}

function stopDialog(desk, call) {
  const { id } = call.place;
  const vehicle = element("select", "", ...desk.vehicles().map((name) => new Option(name, name)));
  const after = element("select", "");
  vehicle.value = call.tour?.route.vehicle ?? vehicle.value;
  vehicle.onchange = () => {
    const stops = desk.tourOf(vehicle.value)?.route.stops.filter((stop) => stop.id !== id) ?? [];
    const places = stops.map((stop) => new Option(`After ${stop.time} ${labelOf(stop)}`, stop.id));
    after.replaceChildren(new Option("Where it fits best", ""), new Option("First", desk.depot), ...places);
  };
  vehicle.onchange();
  openDialog(labelOf(call.place), [field("Vehicle", vehicle), field("Place", after)],
    ["Move", () => desk.move([id], vehicle.value, after.value || null)],
    ["Correct its position", () => desk.correct(call)],
    ["Cancel the order", () => desk.apply({ type: "cancel", id })]);
}

function orderDialog(desk) {
  const amounts = desk.state.units.map((unit) => [`demand${unit}`, `Deliver ${unit.slice(1)}`]);
  const columns = [["name", "Customer"], ["address", "Address"], ...amounts, ["service", "Minutes there"],
    ["earliest", "From"], ["latest", "Until"], ["id", "Order number"]];
  const hints = { address: "Street and number, town", earliest: "09:00", latest: "12:00", id: "If omitted, new-1" };
  const inputs = columns.map(([name]) => input({ name, placeholder: hints[name] ?? "", value: name === "service" ? desk.state.service : "" }));
  const order = () => ({ type: "order", ...Object.fromEntries(inputs.filter((own) => own.value.trim()).map((own) => [own.name, own.value])) });
  const byClick = () => {
    const cells = order();
    desk.pick("Click where the order goes.", ({ lat, lng }) => desk.apply({ ...cells, lat, lon: lng }));
  };
  openDialog("Add an order", columns.map(([, label], k) => field(label, inputs[k])),
    ["Add at this address", () => (order().address ? desk.apply(order()) : { error: "Give an address, or place it on the map." })],
    ["Place it on the map", byClick]);
}

function clockDialog(desk) {
  const time = input({ value: desk.state.clock || new Date().toTimeString().slice(0, 5) });
  openDialog("Set the clock", [element("p", "", "What the plan has before this time is then fixed."), field("Time now", time)],
    ["Set", () => desk.send("clock", { at: time.value })]);
}

function takeOutDialog(desk, vehicle) {
  openDialog(`Take out ${vehicle}`, [element("p", "", "Its day ends, and other vehicles take what they can of its stops.")],
    ["Take it out", () => desk.apply({ type: "breakdown", vehicle })]);
}
