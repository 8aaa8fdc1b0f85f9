// The box that finds a stop by its id, name or address.

const MOST_FOUND = 8;
// The letters that are no plain letter with an accent.
const PLAIN_LETTERS = { ø: "o", æ: "ae", œ: "oe", ß: "ss", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i" };

// Without case, accents and apostrophes, so that "zoe" finds "Zoë".
function folded(text) {
  const plain = text.toLowerCase().normalize("NFD").replace(/[\p{M}'’‘`´]/gu, "");
  return plain.replace(/./g, (letter) => PLAIN_LETTERS[letter] ?? letter).trim();
}

// `findable` returns the calls that are not hidden.
function searchBox(findable, reveal) {
  const input = Object.assign(element("input", ""), { type: "search", placeholder: "Find a stop" });
  input.setAttribute("aria-label", "Find a stop");
  const results = element("div", "nr-found");
  const textOf = (call) => (call.text ??= folded(`${labelOf(call.place)} ${call.facts.Address ?? ""}`));
  let found = [];

  function show(count) {
    const rows = found.slice(0, count).map((call) => callRow(call, reveal, call.tour?.name));
    const more = element("button", "nr-row nr-note", `and ${found.length - count} more`);
    more.onclick = () => show(found.length);
    const none = input.value.trim() && !found.length ? element("small", "", "No such stop") : "";
    results.replaceChildren(...rows, found.length > count ? more : none);
  }

  input.oninput = () => {
    const query = folded(input.value);
    const words = query.split(/\s+/);
    const fit = (call) => {
      const own = textOf(call).split(/[\s,()]+/);
      const isExact = [call.place.id, call.place.name ?? ""].map(folded).includes(query);
      return words.length * isExact + words.filter((word) => own.includes(word)).length;
    };
    found = findable().filter((call) => query && words.every((word) => textOf(call).includes(word)));
    found = found.map((call) => [fit(call), call]).sort((a, b) => b[0] - a[0]).map(([, call]) => call);
    show(MOST_FOUND);
  };
  input.onkeydown = (event) => event.key === "Enter" && found.length ? reveal(found[0]) : undefined;
  return element("div", "nr-search", input, results);
}
