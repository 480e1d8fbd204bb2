// The day picker, the map and the schedules. Names from the input only ever become text nodes.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const COLOURS = ["#2f6fad", "#1c8560", "#8a56b8", "#c2452f", "#0e8a9c", "#a8741a", "#c04b8c", "#5d7f1f", "#4a55c4", "#6b5b4d"];
const WIDTH = 520, HEIGHT = 460, MARGIN = 52;
const state = { day: 0, route: null, view: null };

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children) if (child !== null) node.append(child);
  return node;
}
const html = (tag, attributes, children = []) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, children = []) =>
  fill(document.createElementNS(byId("map").namespaceURI, tag), attributes, children);

const FORMATS = [{ maximumFractionDigits: 3 }, ...[1, 2].map((n) => ({ minimumFractionDigits: n, maximumFractionDigits: n }))]
  .map((options) => new Intl.NumberFormat("en", options));
const figure = (value, decimals = 0) => FORMATS[decimals].format(value);
const two = (n) => String(n).padStart(2, "0");
const clock = (minutes) => `${two(Math.floor(minutes / 60))}:${two(minutes % 60)}`;
const some = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
const sum = (items, value) => items.reduce((total, item) => total + value(item), 0);
const colour = (r) => COLOURS[r % COLOURS.length];
const routes = () => data.days[state.day].routes || [];
const tripOf = (route, n) => (route.trips ? route.trips[n] : 1);

// A column is [heading, key of the rows, whether it holds figures]. One that no row fills is left out.
function table(columns, rows) {
  const shown = columns.filter(([, key]) => rows.some((row) => row[key] !== undefined));
  const line = (tag, content, attributes = {}) =>
    html("tr", attributes, shown.map((column) => html(tag, column[2] ? { class: "n" } : {}, [content(column)].flat())));
  return html("table", {}, [
    html("thead", {}, [line("th", ([heading]) => heading)]),
    html("tbody", {}, rows.map((row) => line("td", ([, key]) => row[key] ?? "", row.attributes))),
  ]);
}

function showDay(day) {
  Object.assign(state, { day, route: null });
  byId("day").value = day;
  byId("previous").disabled = day === 0;
  byId("next").disabled = day === data.days.length - 1;
  byId("day-summary").textContent = summary(data.days[day]);
  listRoutes();
  showRoute(data.points && routes().length > 1 ? null : routes().length ? 0 : null);
}

function summary({ name, weight, routes }) {
  if (routes === null) return `No routes were found for day ${name} with this fleet.`;
  if (!routes.length) return `Nothing is delivered on day ${name}.`;
  const hired = sum(routes, (route) => route.hired), visits = routes.flatMap((route) => route.places);
  const stops = new Set(visits).size, split = visits.length > stops ? ` in ${some(visits.length, "visit")}` : "";
  return `${some(routes.length, "route")}${hired ? ` (${hired} hired)` : ""}, ` +
    `${some(stops, "stop")}${split}, ${figure(sum(routes, (route) => route.km), 1)} km. ` +
    `They cost ${figure(sum(routes, (route) => route.cost), 2)}, without the cost of owning.` +
    (weight === 1 ? "" : ` This day stands for ${some(weight, "day")}.`);
}

function listRoutes() {
  const first = Math.min(...routes().map((route) => route.departure));
  const span = Math.max(first + 1, ...routes().map((route) => route.back)) - first;
  const rows = routes().map((route, r) => {
    const place = `left:${(100 * (route.departure - first)) / span}%;width:${(100 * (route.back - route.departure)) / span}%`;
    return {
      attributes: { "data-route": r, tabindex: 0 },
      chip: html("span", { class: "chip", style: `background:${colour(r)}` }, [r + 1]),
      vehicle: [route.vehicle, " ", route.hired ? html("span", { class: "badge" }, ["hired"]) : null],
      shift: html("span", { class: "track", title: `${clock(route.departure)} to ${clock(route.back)}` }, [
        html("span", { class: "fill", style: `${place};background:${colour(r)}` }),
      ]),
      stops: route.places.length,
      load: `${Math.round(100 * route.fill)}%`,
      km: figure(route.km, 1),
      cost: figure(route.cost, 2),
    };
  });
  const hours = rows.length ? `${clock(first)} to ${clock(first + span)}` : "";
  byId("route-list").replaceChildren(table([
    ["", "chip"], ["Vehicle", "vehicle"], [hours, "shift"],
    ["Stops", "stops", true], ["Load", "load", true], ["km", "km", true], ["Cost", "cost", true],
  ], rows));
}

function showRoute(r) {
  state.route = r;
  for (const row of byId("route-list").querySelectorAll("[data-route]")) {
    row.classList.toggle("chosen", Number(row.dataset.route) === r);
  }
  const hint = routes().length ? [html("p", { class: "note" }, ["Select a route to see its schedule."])] : [];
  byId("schedule").replaceChildren(...(r === null ? hint : schedule(routes()[r], r)));
  byId("map-frame").hidden = !data.points || !routes().length;
  if (!byId("map-frame").hidden) fitMap();
}

function schedule(route, r) {
  const rows = [], legs = (route.legs || []).values();
  const atDepot = (row) => rows.push({ attributes: { class: "at-depot" }, ...row });
  route.places.forEach((place, n) => {
    const trip = tripOf(route, n);
    if (n === 0 || trip > tripOf(route, n - 1)) {
      const load = route.quantities.reduce((total, q, m) => total + (tripOf(route, m) === trip ? q : 0), 0);
      atDepot({
        place: n ? `Reload at ${data.places[0]} for trip ${trip}` : `Leave ${data.places[0]}`,
        time: n ? undefined : clock(route.departure),
        via: n ? legs.next().value : undefined,
        quantity: `${figure(load)} on board`,
        compartments: route.compartments?.[trip - 1].join(" | "),
      });
    }
    const [opens, closes] = route.windows?.[n] ?? [0, null];
    rows.push({
      order: n + 1,
      place: data.places[place],
      time: clock(route.arrivals[n]),
      start: route.starts && clock(route.starts[n]),
      window: closes !== null ? `${clock(opens)} to ${clock(closes)}` : opens ? `from ${clock(opens)}` : undefined,
      quantity: figure(route.quantities[n]),
      products: route.products?.[n],
      via: legs.next().value,
    });
  });
  atDepot({ place: `End at ${data.places[data.end]}`, time: clock(route.back), via: legs.next().value });
  const columns = [
    ["Stop", "order"], ["Place", "place"], ["Time", "time"], ["Service starts", "start"], ["Window", "window"],
    ["Quantity", "quantity", true], ["Products", "products"], ["Compartments", "compartments"], ["Reached by", "via"],
  ];
  return [
    html("h3", {}, [`Route ${r + 1}: ${route.hired ? "hired" : "owned"} ${route.vehicle}`]),
    html("div", { class: "scroll" }, [table(columns, rows)]),
  ];
}

function fitMap() {
  const shown = state.route === null ? routes() : [routes()[state.route]];
  const points = [0, data.end, ...shown.flatMap((route) => route.places)].map((place) => data.points[place]);
  const [[west, east], [south, north]] = [0, 1].map((axis) =>
    points.reduce(([low, high], p) => [Math.min(low, p[axis]), Math.max(high, p[axis])], [Infinity, -Infinity]));
  const perPixel = Math.max((east - west) / (WIDTH - 2 * MARGIN), (north - south) / (HEIGHT - 2 * MARGIN)) || 0.01;
  state.view = { x: (west + east) / 2, y: (south + north) / 2, perPixel };
  drawMap();
}

function project(place) {
  const { x, y, perPixel } = state.view, [east, north] = data.points[place];
  return [WIDTH / 2 + (east - x) / perPixel, HEIGHT / 2 - (north - y) / perPixel];
}

function drawRoute(route, r, radius) {
  const chosen = r === state.route, parts = [];
  const line = (places, attributes) =>
    svg("polyline", { points: places.map(project).join(" "), stroke: colour(r), ...attributes });
  const trips = tripOf(route, route.places.length - 1);
  for (let trip = 1; trip <= trips; trip++) {
    const places = route.places.filter((_, n) => tripOf(route, n) === trip);
    parts.push(line([0, places[0]], { class: "stem" }), line([places.at(-1), data.end], { class: "stem" }));
    parts.push(line(places, route.hired ? { "stroke-dasharray": "5 3" } : {}));
  }
  route.places.forEach((place, n) => {
    const [x, y] = project(place), title = `${data.places[place]}, route ${r + 1}, ${clock(route.arrivals[n])}`;
    const look = chosen ? { r: 8, stroke: "#fff" } : { r: radius };
    parts.push(svg("circle", { cx: x, cy: y, fill: colour(r), ...look }, [svg("title", {}, [title])]));
    if (chosen) parts.push(svg("text", { class: "order", x, y: y + 3 }, [n + 1]));
  });
  return svg("g", { "data-route": r, class: chosen ? "chosen" : state.route === null ? "" : "faint" }, parts);
}

function drawMap() {
  const radius = sum(routes(), (route) => route.places.length) > 150 ? 2.2 : 3.5;
  const layers = routes().map((route, r) => drawRoute(route, r, radius));
  if (state.route !== null) layers.push(...layers.splice(state.route, 1));
  for (const place of new Set([0, data.end])) {
    const [x, y] = project(place);
    layers.push(svg("rect", { class: "depot", x: x - 7, y: y - 7, width: 14, height: 14, rx: 2 }, [
      svg("title", {}, [data.places[place]]),
    ]));
  }
  const reach = 120 * state.view.perPixel, power = 10 ** Math.floor(Math.log10(reach));
  const length = power * [5, 2, 1].find((step) => step * power <= reach * 1.000001);
  layers.push(svg("path", { class: "scale", d: `M14 ${HEIGHT - 18}v5h${length / state.view.perPixel}v-5` }));
  layers.push(svg("text", { x: 18, y: HEIGHT - 19 }, [`${Number(length.toPrecision(1))} km`]));
  byId("map").replaceChildren(...layers);
}

function zoom(factor) {
  state.view.perPixel /= factor;
  drawMap();
}

function choose(event) {
  const target = event.target.closest("[data-route]"), r = target && Number(target.dataset.route);
  if (target) showRoute(r === state.route && data.points ? null : r);
}

function listen() {
  byId("day").addEventListener("change", (event) => showDay(Number(event.target.value)));
  byId("previous").addEventListener("click", () => showDay(state.day - 1));
  byId("next").addEventListener("click", () => showDay(state.day + 1));
  byId("zoom-in").addEventListener("click", () => zoom(1.6));
  byId("zoom-out").addEventListener("click", () => zoom(1 / 1.6));
  byId("zoom-fit").addEventListener("click", fitMap);
  byId("route-list").addEventListener("click", choose);
  byId("route-list").addEventListener("keydown", (event) => event.key === "Enter" && choose(event));
  document.addEventListener("click", (event) => {
    const target = event.target.closest("[data-day]");
    if (!target) return;
    showDay(Number(target.dataset.day));
    byId("routes").scrollIntoView();
  });
  let grip = null, dragged = false;
  byId("map").addEventListener("pointerdown", (event) => ([grip, dragged] = [event, false]));
  byId("map").addEventListener("click", (event) => dragged || choose(event));
  byId("map").addEventListener("pointermove", (event) => {
    if (!grip || !event.buttons) return void (grip = null);
    const right = event.clientX - grip.clientX, down = event.clientY - grip.clientY;
    if (!dragged && Math.hypot(right, down) < 4) return;
    const scale = (state.view.perPixel * WIDTH) / byId("map").clientWidth;
    state.view.x -= right * scale;
    state.view.y += down * scale;
    [grip, dragged] = [event, true];
    drawMap();
  });
}

byId("day").append(...data.days.map(({ name, routes }, day) => {
  const mark = routes === null ? " (unserved)" : routes.some((route) => route.hired) ? " (hires)" : "";
  return html("option", { value: day }, [name + mark]);
}));
listen();
showDay(data.first);
