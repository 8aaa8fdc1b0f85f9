// Dragging stops: by their rows in the panel, and by their pins.
//
// A "target" is { vehicle, after }. Without `after`, the stop goes where it fits best.

const NEAR_PIN_PX = 16;
const NEAR_LINE_PX = 12;

// Lets a row be dragged to a target in the panel, or onto the map.
function dragByRow(desk, row, call) {
  row.draggable = true;
  row.ondragstart = (event) => {
    event.dataTransfer.setData("text/plain", call.place.id);
    desk.dragged = call;
  };
  row.ondragend = () => (desk.dragged = null);
}

function acceptDrops(desk, box, targetAt) {
  box.ondragover = (event) => {
    if (!desk.dragged) return;
    event.preventDefault();
    event.stopPropagation();
    box.classList.add("nr-target");
  };
  box.ondragleave = () => box.classList.remove("nr-target");
  box.ondrop = (event) => {
    event.preventDefault();
    event.stopPropagation();
    box.classList.remove("nr-target");
    if (desk.dragged) dropOn(desk, [desk.dragged], targetAt(event));
  };
  box.targetAt = targetAt;
}

function dropOn(desk, calls, target) {
  const ids = calls.map((call) => call.place.id);
  if (!target) desk.say({ title: "Drop a stop on another stop, on a route's line, or on a vehicle in the list." });
  else if (!ids.includes(target.after)) desk.move(ids, target.vehicle, target.after);
}

// A pin takes along all that one vehicle has at its address.
function dragByPin(desk, pin) {
  const home = pin.marker.getLatLng();
  pin.marker.options.draggable = pin.calls.some((call) => desk.canMove(call));
  pin.marker.on("dragend", () => {
    const at = pin.marker.getLatLng();
    const movable = pin.shown.filter((call) => desk.canMove(call));
    pin.marker.setLatLng(home);
    if (desk.picking) return desk.picked(at);
    const calls = movable.filter((call) => call.tour === movable[0].tour);
    const point = desk.map.latLngToContainerPoint(at);
    const corner = desk.map.getContainer().getBoundingClientRect();
    const below = document.elementsFromPoint(corner.left + point.x, corner.top + point.y);
    const inPanel = below.some((box) => box.matches(".nr-panel"));
    const box = below.find((own) => own.targetAt && own !== desk.map.getContainer());
    if (calls.length) dropOn(desk, calls, inPanel ? box?.targetAt() : targetOnMap(desk, point, pin));
  });
}

// The stop whose pin is at a point of the map, or else the route whose line passes there.
function targetOnMap(desk, point, dragged) {
  const { map, view } = desk;
  const nearest = (items, distance, most) => items.map((item) => [distance(item), item])
    .filter(([pixels]) => pixels <= most).sort((a, b) => a[0] - b[0])[0]?.[1];
  const pins = view.pins.filter((pin) => pin !== dragged && pin.shown.some((call) => call.tour && !call.note));
  const pin = nearest(pins, (own) => map.latLngToContainerPoint(own.marker.getLatLng()).distanceTo(point), NEAR_PIN_PX);
  const call = pin?.shown.findLast((own) => own.tour && !own.note);
  if (call) return { vehicle: call.tour.route.vehicle, after: call.place.id };
  const inLayer = map.containerPointToLayerPoint(point);
  const tour = nearest(view.tours, (own) => own.line.closestLayerPoint(inLayer)?.distance ?? Infinity, NEAR_LINE_PX);
  return tour && { vehicle: tour.route.vehicle };
}
