// folium.Icon calls the plugin Leaflet.awesome-markers. This draws the same pin without the internet.
// The symbol in the pin comes from an icon font, and is missing where that cannot be fetched.

L.AwesomeMarkers = {
  icon({ markerColor, iconColor, icon, prefix, extraClasses = "" }) {
    const NOT_IN_CSS = { lightred: "#ff8e7f", darkpurple: "#5b396b" };
    const symbol = document.createElement("i");
    symbol.className = `${prefix} ${prefix}-${icon.replace(`${prefix}-`, "")} ${extraClasses}`;
    symbol.style.color = iconColor;
    const drop = document.createElement("span");
    drop.style.background = NOT_IN_CSS[markerColor] ?? markerColor;
    const html = drop.outerHTML + symbol.outerHTML; // As text, since markers may share one icon.
    return L.divIcon({ className: "nr-added-pin", html, iconSize: [26, 32], iconAnchor: [13, 32], popupAnchor: [0, -28] });
  },
};
