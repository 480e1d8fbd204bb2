// The day's routes on a Leaflet map. Leaflet reads a string as markup, so names reach it only inside elements.

const LABEL_HEIGHT = 18, LABEL_RINGS = 12;
let map = null, drawn = null, numbered = null, bounds = null;

function makeMap() {
  const still = { zoomAnimation: false, fadeAnimation: false, inertia: false };
  map = L.map("map", {
    crs: data.geographic ? L.CRS.EPSG3857 : L.CRS.Simple,
    minZoom: data.geographic ? 0 : -40, maxZoom: data.geographic ? 19 : 30, zoomSnap: 0.25,
    zoomControl: false, scrollWheelZoom: false, dragging: !L.Browser.mobile, ...still,
  });
  map.attributionControl.setPrefix("Leaflet");
  drawn = L.layerGroup().addTo(map);
  numbered = L.layerGroup().addTo(map);
  map.on("zoomend", drawNumbers);
  const miles = data.units.distance === "miles", scale = L.control.scale({ imperial: miles, metric: !miles });
  if (!data.geographic) map.distance = (a, b) => 1000 * L.CRS.Simple.distance(a, b); // positions are km, the scale wants m
  scale.addTo(map);
  byId("zoom-in").addEventListener("click", () => map.zoomIn(1));
  byId("zoom-out").addEventListener("click", () => map.zoomOut(1));
  byId("zoom-fit").addEventListener("click", fitMap);
  if (data.tiles) offerBackground(byId("background"));
}

function offerBackground(button) {
  const attribution = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';
  const tiles = L.tileLayer(`${data.tiles}/{z}/{x}/{y}.png`, { maxZoom: 19, attribution });
  tiles.on("tileerror", () => (byId("no-tiles").hidden = false));
  button.addEventListener("click", () => {
    const on = !map.hasLayer(tiles);
    button.setAttribute("aria-pressed", on);
    byId("no-tiles").hidden = true;
    if (on) tiles.addTo(map);
    else tiles.remove();
  });
}

function legLine(from, to) {
  const steps = data.streets[`${from} ${to}`] ?? [], line = [data.points[from]];
  for (let n = 0, north = 0, east = 0; n < steps.length; n += 2) {
    line.push([(north += steps[n]) / 1e5, (east += steps[n + 1]) / 1e5]);
  }
  return [...line, data.points[to]];
}

// The legs to and from a depot, and those between stops.
function routeLines(route) {
  const [home, end] = route.ends, stems = [legLine(home, route.places[0]), legLine(route.places.at(-1), end)], inner = [];
  route.places.slice(1).forEach((place, n) => {
    const last = route.places[n];
    if (tripOf(route, n + 1) > tripOf(route, n)) stems.push(legLine(last, home), legLine(home, place));
    else inner.push(legLine(last, place));
  });
  return [stems, inner];
}

// A tooltip would make its mark a stop of the Tab key. The list and the schedules give the same to a keyboard.
const labelled = (layer, text) =>
  layer.bindTooltip(() => html("span", {}, [text])).on("add", () => layer.getElement().setAttribute("tabindex", -1));

function drawRoute(route, r, radius) {
  const chosen = r === state.route, opacity = chosen || state.route === null ? 1 : 0.18, color = colour(r);
  const [stems, inner] = routeLines(route), weight = chosen ? 3 : 2;
  const layers = [
    L.polyline(stems, { color, weight: chosen ? 2 : 1, opacity: 0.55 * opacity, className: "stem" }),
    L.polyline(inner, { color, weight, opacity, dashArray: route.hired ? "5 5" : null, className: "between" }),
  ];
  route.places.forEach((place, n) => {
    const look = { fillColor: color, fillOpacity: opacity, stroke: false, radius, className: chosen ? "stop chosen" : "stop" };
    const text = `${data.places[place]}, route ${r + 1}, ${timeOn(route, route.arrivals[n])}`;
    layers.push(labelled(L.circleMarker(data.points[place], look), text));
  });
  L.featureGroup(layers).on("click", () => toggleRoute(r)).addTo(drawn);
}

const pixel = (place) => map.latLngToContainerPoint(data.points[place]);

// The numbers of the chosen route's stops or, if none is chosen, each route's number at its farthest stop.
function numbers() {
  if (state.route !== null) {
    return routes()[state.route].places.map((place, n) => ({ place, number: n + 1, r: state.route, kind: "order" }));
  }
  return routes().map((route, r) => {
    const away = (place) => pixel(place).distanceTo(pixel(route.ends[0]));
    return { place: route.places.reduce((a, b) => (away(b) > away(a) ? b : a)), number: r + 1, r, kind: "route-number" };
  });
}

// The spot nearest to `wanted`, on rings around it, where a label covers no other and is not pushed off the map.
function freeSpot(wanted, width, taken) {
  const view = L.bounds([width / 2, LABEL_HEIGHT / 2], map.getSize().subtract([width / 2, LABEL_HEIGHT / 2]));
  const covers = (spot, other) =>
    Math.abs(spot.x - other.x) <= (width + other.width) / 2 && Math.abs(spot.y - other.y) <= LABEL_HEIGHT;
  for (let ring = 0; ring <= LABEL_RINGS; ring++) {
    for (let step = 0, steps = Math.max(1, 8 * ring); step < steps; step++) {
      const angle = (2 * Math.PI * step) / steps, reach = ring * (LABEL_HEIGHT + 1);
      const spot = wanted.add([reach * Math.cos(angle), reach * Math.sin(angle)]).round();
      if ((view.contains(spot) || !view.contains(wanted)) && !taken.some((other) => covers(spot, other))) return spot;
    }
  }
  return wanted;
}

// A number that would cover another one, or a depot, moves aside and is tied to its stop by a line.
function drawNumbers() {
  numbered.clearLayers();
  const taken = Array.from({ length: data.depots }, (_, place) => ({ ...pixel(place), width: LABEL_HEIGHT }));
  for (const { place, number, r, kind } of numbers()) {
    const width = Math.max(LABEL_HEIGHT, 6 * String(number).length + 6), spot = freeSpot(pixel(place), width, taken);
    const at = map.containerPointToLatLng(spot), content = html("span", { style: `background:${colour(r)}` }, [number]);
    taken.push({ ...spot, width });
    L.polyline([data.points[place], at], { color: "#16232f", weight: 0.75, interactive: false }).addTo(numbered);
    const marker = L.marker(at, { icon: L.divIcon({ className: kind, html: content, iconSize: [width, LABEL_HEIGHT] }), keyboard: false });
    labelled(marker, `${data.places[place]}, route ${r + 1}`).on("click", () => toggleRoute(r)).addTo(numbered);
  }
}

function drawMap() {
  if (!map) makeMap();
  const shown = state.route === null ? routes() : [routes()[state.route]];
  const sent = state.route === null || routes().length === 1 ? carried() : [];
  bounds = L.latLngBounds([...shown.flatMap(routeLines).flat(2), ...sent.map(([place]) => data.points[place])]);
  drawn.clearLayers();
  fitMap();
  const radius = sum(routes(), (route) => route.places.length) > 150 ? 2.5 : 4;
  routes().forEach((route, r) => r !== state.route && drawRoute(route, r, radius));
  for (const [place] of carried()) {
    const ring = L.circleMarker(data.points[place], { radius: 4, color: "#5a6a78", weight: 1.5, fillColor: "#fff", fillOpacity: 1, className: "carried" });
    labelled(ring, `${data.places[place]}, by carrier`).addTo(drawn);
  }
  if (state.route !== null) drawRoute(routes()[state.route], state.route, radius);
  for (let place = 0; place < data.depots; place++) {
    const icon = L.divIcon({ className: "depot", iconSize: [16, 16] });
    labelled(L.marker(data.points[place], { icon, keyboard: false }), data.places[place]).addTo(drawn);
  }
}

function fitMap() {
  map.invalidateSize();
  map.fitBounds(bounds, { paddingTopLeft: [24, 48], paddingBottomRight: [24, 28], animate: false, maxZoom: data.geographic ? 17 : 24 });
  drawNumbers();
}

