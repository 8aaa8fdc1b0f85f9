// The box that finds a stop by its id, name or address.

const MOST_FOUND = 8;

// Without case and accents, so that "zoe" finds "Zoë".
function folded(text) {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
}

function searchBox(calls, reveal) {
  const input = Object.assign(element("input", ""), { type: "search", placeholder: "Find a stop" });
  input.setAttribute("aria-label", "Find a stop");
  const results = element("div", "nr-found");
  const texts = calls.map((call) => folded(`${labelOf(call.place)} ${call.facts.Address ?? ""}`));
  let found = [];

  input.oninput = () => {
    const query = folded(input.value);
    const words = query.split(/\s+/);
    const isExact = (call) => folded(call.place.id) === query;
    found = calls.filter((_, k) => query && words.every((word) => texts[k].includes(word)));
    found.sort((a, b) => isExact(b) - isExact(a));
    const rows = found.slice(0, MOST_FOUND).map((call) => callRow(call, reveal, call.tour?.route.vehicle));
    const more = found.length > MOST_FOUND ? `and ${found.length - MOST_FOUND} more` : "";
    results.replaceChildren(...rows, element("small", "", query && !found.length ? "No such stop" : more));
  };
  input.onkeydown = (event) => event.key === "Enter" && found.length ? reveal(found[0]) : undefined;
  return element("div", "nr-search", input, results);
}
