// The map: layers, values under the cursor, soundings and the profile's line.

const ERROR_COLOURS = ["#2166ac", "#f7f7f7", "#b2182b"], ERROR_END = 2;
const toLatLng = ([x, y]) => L.latLng(y, x), toPlace = ({ lng, lat }) => [lng, lat];
const press = (button, pressed) => button.setAttribute("aria-pressed", pressed);

function showValues(rasters, place) {
  const index = place ? rasters.index(place) : -1;
  const rows = { Latitude: "–", Longitude: "–", Depth: "Point at the map" };
  if (index >= 0) {
    const [turned, lat] = rasters.lonLat(place), lon = ((turned + 540) % 360) - 180;
    const depth = rasters.depth[index], sigma = rasters.sigma[index], bottom = rasters.bottom?.[index];
    rows.Latitude = `${fixed(Math.abs(lat), 5)}° ${lat < 0 ? "S" : "N"}`;
    rows.Longitude = `${fixed(Math.abs(lon), 5)}° ${lon < 0 ? "W" : "E"}`;
    rows.Depth = Number.isNaN(depth) ? "unknown" : `${fixed(depth, 1)} m`;
    if (!Number.isNaN(sigma)) rows["σ"] = `${fixed(sigma, 1)} m`;
    if (bottom >= 0) {
      rows.Bottom = `${rasters.bottomKinds[Math.floor(bottom / 101)].label}, ${bottom % 101}%`;
    }
    if (rasters.dates?.[index]) rows.Dates = rasters.dates[index];
    rows.Flags = rasters.flagsAt(index).map((kind) => kind.label).join(", ") || "none";
  }
  byId("readout").replaceChildren(...Object.entries(rows).flatMap(
    ([name, value]) => [element("dt", {}, name), element("dd", { "data-value": name }, value)]));
}

function addNorthArrow(map, rasters) {
  const [x, y] = rasters.place(0.5, 0.5), lat = (place) => rasters.lonLat(place)[1];
  const turn = Math.atan2(lat([x + 1, y]) - lat([x, y]), lat([x, y + 1]) - lat([x, y]));
  const arrow = element("div", { class: "north", style: `rotate: ${turn}rad` }, "▲", element("br"), "N");
  Object.assign(L.control({ position: "topright" }), { onAdd: () => arrow }).addTo(map);
}

function addLayers(map, rasters, bounds) {
  const add = (className) => L.imageOverlay(rasters.trueColour, bounds, { className }).addTo(map);
  add("backdrop");
  const overlay = add("layer"), buttons = {};
  for (const [name, layer] of Object.entries(describeLayers(rasters))) {
    const repaint = () => overlay.setUrl(layer.picture());
    buttons[name] = byId("layers").appendChild(element("button", {}, name));
    buttons[name].onclick = () => {
      for (const other in buttons) press(buttons[other], other === name);
      byId("legend").replaceChildren(...layer.legend(repaint));
      repaint();
    };
  }
  buttons.Depth.click();
}

function addSoundings(map, rasters, points) {
  const dots = L.layerGroup(points.map(([measured, mapped, across, down]) =>
    L.circleMarker(toLatLng(rasters.place(across, down)), {
      radius: 3.5, weight: 0.6, color: INK, fillOpacity: 1,
      fillColor: `rgb(${shade(ERROR_COLOURS, 0.5 + (mapped - measured) / ERROR_END / 2)})`,
    }).bindTooltip(`measured ${fixed(measured, 1)} m, held out ${fixed(mapped, 1)} m`)));
  const legend = element("div", { id: "soundings-legend" },
    element("b", {}, "Error at soundings, m"),
    element("div", { class: "ramp", style: `background: linear-gradient(90deg, ${ERROR_COLOURS})` }),
    element("div", { class: "ticks" },
      element("span", {}, `−${ERROR_END}: too shallow`), element("span", {}, `+${ERROR_END}: too deep`)));
  byId("show-soundings").onclick = ({ target }) => {
    const show = !map.hasLayer(dots);
    press(target, show);
    if (show) { dots.addTo(map); byId("legend").after(legend); } else { dots.remove(); legend.remove(); }
  };
}

/** Each track as a dot in every pixel where it found the seabed. Shown from the start. */
function addTracks(map, rasters, tracks) {
  const drawn = L.layerGroup(tracks.map(({ name, places }) => {
    const dots = places.map((place) => toLatLng(rasters.place(...place))).map((at) => [at, at]);
    const style = { color: "#d6249f", weight: 3, smoothFactor: 0, noClip: true, className: "track" };
    return L.polyline(dots, style).bindTooltip(element("span", {}, name), { sticky: true });
  })).addTo(map);
  byId("show-tracks").onclick = ({ target }) => {
    press(target, !map.hasLayer(drawn));
    if (map.hasLayer(drawn)) drawn.remove(); else drawn.addTo(map);
  };
}

/** The line and its two draggable ends. Returns the function that redraws the profile. */
function addProfile(map, rasters) {
  const passive = { interactive: false };
  const lines = [{ color: "#fff", weight: 4 }, { color: "#a3380c", weight: 2 }].map(
    (style) => L.polyline([], { ...style, ...passive }).addTo(map));
  const spot = L.circleMarker([0, 0], { ...passive, radius: 5, color: "#fff", fillColor: INK, fillOpacity: 1 });
  const ends = rasters.firstProfile.map((at, i) => L.marker(toLatLng(rasters.place(...at)), {
    draggable: true, icon: L.divIcon({ className: "end", html: "AB"[i], iconSize: [24, 24] }),
  }).addTo(map));
  const redraw = () => {
    const line = ends.map((end) => end.getLatLng());
    for (const drawn of lines) drawn.setLatLngs(line);
    drawProfile(rasters, line.map(toPlace), (place) => {
      if (place) spot.setLatLng(toLatLng(place)).addTo(map); else spot.remove();
      showValues(rasters, place);
    });
  };
  for (const end of ends) end.on("drag", redraw);

  let waiting = null; // the index of the end that the next click places
  const expect = (index) => {
    waiting = index;
    press(byId("draw"), index !== null);
    byId("draw").textContent = index === null ? "Draw a profile" : `Click the map for ${"AB"[index]}`;
    byId("map").classList.toggle("drawing", index !== null);
    for (const end of ends) end.getElement().style.pointerEvents = index === null ? "" : "none";
  };
  const moveEnds = (latLng) => {
    for (const end of ends.slice(waiting)) end.setLatLng(latLng);
    redraw();
  };
  byId("draw").onclick = () => expect(waiting === null ? 0 : null);
  map.on("mousemove", ({ latlng }) => waiting === 1 && moveEnds(latlng));
  map.on("click", ({ latlng }) => {
    if (waiting === null) return;
    moveEnds(latlng);
    expect(waiting === 0 ? 1 : null);
  });
  return redraw;
}

/** Returns functions that fit the whole map into its box, and redraw the profile. */
function buildMap(rasters, validation, tracks) {
  const bounds = L.latLngBounds([0, 0], toLatLng(rasters.metres));
  const map = L.map("map", {
    crs: L.CRS.Simple, minZoom: -20, zoomSnap: 0, zoomAnimation: false, attributionControl: false,
    maxZoom: Math.log2((48 * rasters.width) / rasters.metres[0]), maxBounds: bounds.pad(1),
    scrollWheelZoom: false,
  });
  // The wheel scrolls the page until the reader turns to the map.
  map.on("focus click", () => map.scrollWheelZoom.enable());
  map.on("blur", () => map.scrollWheelZoom.disable());
  const fit = () => map.invalidateSize().fitBounds(bounds, { animate: false });
  fit();
  L.control.scale({ imperial: false, maxWidth: 140 }).addTo(map);
  addNorthArrow(map, rasters);
  addLayers(map, rasters, bounds);
  if (tracks.length) addTracks(map, rasters, tracks);
  if (validation) addSoundings(map, rasters, validation.points);
  map.on("mousemove click", ({ latlng }) => showValues(rasters, toPlace(latlng)));
  showValues(rasters, null);
  return { fit, redrawProfile: addProfile(map, rasters) };
}
