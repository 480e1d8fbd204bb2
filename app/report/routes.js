// The day picker, the route list and the schedules. Names from the input only ever become text nodes.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const COLOURS = ["#2f6fad", "#1c8560", "#8a56b8", "#c2452f", "#0e8a9c", "#a8741a", "#c04b8c", "#5d7f1f"];
const LIGHTNESS = [0.62, 0.4, 0.51];
const state = { day: 0, route: null };

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children) if (child !== null) node.append(child);
  return node;
}
const html = (tag, attributes, children = []) => fill(document.createElement(tag), attributes, children);

const FORMATS = [{ maximumFractionDigits: 3 }, ...[1, 2].map((n) => ({ minimumFractionDigits: n, maximumFractionDigits: n }))]
  .map((options) => new Intl.NumberFormat("en", options));
const figure = (value, decimals = 0) => FORMATS[decimals].format(value);
const two = (n) => String(n).padStart(2, "0");
const clock = (minutes) => `${two(Math.floor(minutes / 60))}:${two(minutes % 60)}`;
const some = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
const sum = (items, value) => items.reduce((total, item) => total + value(item), 0);
const percent = (share) => `${Math.round(100 * share)}%`;
const duration = (minutes) => `${Math.floor(minutes / 60)}:${two(minutes % 60)}`;
const inUnit = (heading, unit) => (unit ? `${heading} (${unit})` : heading);
const note = (...content) => html("p", { class: "note" }, content);
const routes = () => data.days[state.day].routes || [];
const carried = () => data.days[state.day].carried || [];
const tripOf = (route, n) => (route.trips ? route.trips[n] : 1);

// Clock times mean nothing on a route that neither opening hours nor a time window ties to the clock.
const hasClock = (route) => route.opens || route.windows !== undefined;

// Every sum of money goes through here. `name` says which figure of the plan it is.
const amount = (name, value, prefix = "") => html("span", { "data-amount": name }, [prefix + figure(value, 2)]);

// Beyond the palette, hues are spread evenly, and neighbouring hues differ in lightness.
function colour(r) {
  const count = routes().length;
  if (count <= COLOURS.length) return COLOURS[r];
  const slot = r % 2 ? Math.ceil(count / 2) + (r - 1) / 2 : r / 2;
  return `oklch(${LIGHTNESS[slot % LIGHTNESS.length]} 0.15 ${(250 + (360 * slot) / count) % 360})`;
}

// A column is [heading, key of the rows, class]. One that no row fills is left out.
function table(columns, rows) {
  const shown = columns.filter(([, key]) => rows.some((row) => row[key] !== undefined));
  const cells = (row) => shown.map(([heading, key, kind = ""]) =>
    html("td", { class: kind, ...(kind.includes("lead") ? {} : { "data-label": heading }) }, [row[key] ?? null].flat()));
  return html("table", { class: "stack" }, [
    html("thead", {}, [html("tr", {}, shown.map(([heading, , kind = ""]) => html("th", { class: kind }, [heading])))]),
    html("tbody", {}, rows.map((row) => html("tr", row.attributes ?? {}, cells(row)))),
  ]);
}

function showDay(day, route) {
  Object.assign(state, { day, route: null });
  byId("day").value = day;
  byId("previous").disabled = day === 0;
  byId("next").disabled = day === data.days.length - 1;
  byId("day-summary").replaceChildren(...summary(data.days[day]));
  listRoutes();
  listCarried();
  showRoute(route ?? (routes().length === 1 || (routes().length && !data.points) ? 0 : null));
}

function summary({ name, weight, routes }) {
  if (routes === null) return [`No routes were found for day ${name} with this fleet.`];
  if (!routes.length) return [carried().length ? `No vehicle goes out on day ${name}.` : `Nothing is delivered on day ${name}.`];
  const hired = sum(routes, (route) => route.hired), visits = routes.flatMap((route) => route.places);
  const stops = new Set(visits).size, split = visits.length > stops ? ` in ${some(visits.length, "visit")}` : "";
  const trips = sum(routes, (route) => route.fills.length);
  return [
    `${some(routes.length, "route")}${hired ? ` (${hired} hired)` : ""}, ${trips > routes.length ? `${trips} trips, ` : ""}`,
    `${some(stops, "stop")}${split}, ${figure(sum(routes, (route) => route.distance), 1)} ${data.units.distance}. They cost `,
    amount(`routes ${state.day}`, sum(routes, (route) => route.cost), data.units.prefix),
    ` on this day, without ${data.apart}.`,
    weight === 1 ? "" : ` This day stands for ${some(weight, "day")}.`,
  ];
}

function listRoutes() {
  const first = Math.min(...routes().map((route) => route.departure));
  const span = Math.max(first + 1, ...routes().map((route) => route.back)) - first;
  const reloading = routes().some((route) => route.reloads);
  const rows = routes().map((route, r) => {
    const place = `left:${(100 * (route.departure - first)) / span}%;width:${(100 * (route.back - route.departure)) / span}%`;
    return {
      attributes: { "data-route": r, tabindex: 0 },
      chip: html("span", { class: "chip", style: `background:${colour(r)}` }, [r + 1]),
      vehicle: [route.vehicle, " ", route.hired ? html("span", { class: "badge" }, ["hired"]) : null],
      depot: data.bases ? data.places[route.ends[0]] : undefined,
      shift: [
        hasClock(route) ? `${clock(route.departure)}–${clock(route.back)}` : `${duration(route.back - route.departure)} h`,
        html("span", { class: "track" }, [html("span", { class: "fill", style: `${place};background:${colour(r)}` })]),
      ],
      trips: reloading ? route.fills.length : undefined,
      stops: route.places.length,
      load: percent(sum(route.fills, ([share]) => share) / route.fills.length),
      distance: figure(route.distance, 1),
      cost: amount(`route ${state.day} ${r}`, route.cost),
    };
  });
  byId("route-list").replaceChildren(table([
    ["", "chip", "lead"], ["Vehicle", "vehicle", "lead last"], ["Depot", "depot"], ["Out", "shift", "tight"], ["Trips", "trips", "n"],
    ["Stops", "stops", "n"], ["Full", "load", "n"], [data.units.distance, "distance", "n"], [inUnit("Cost", data.units.currency), "cost", "n"],
  ], rows));
}

function listCarried() {
  const rows = carried().map(([place, quantity, cost], n) =>
    ({ place: data.places[place], quantity: figure(quantity), cost: amount(`carried ${state.day} ${n}`, cost) }));
  const columns = [
    ["Place", "place", "lead last"], [inUnit("Quantity", data.units.load), "quantity", "n"], [inUnit("Cost", data.units.currency), "cost", "n"],
  ];
  byId("carried").replaceChildren(...(rows.length ? [html("h3", {}, [`By carrier: ${some(rows.length, "stop")}`]), table(columns, rows)] : []));
}

function showRoute(r) {
  state.route = r;
  for (const row of byId("route-list").querySelectorAll("[data-route]")) {
    row.classList.toggle("chosen", Number(row.dataset.route) === r);
    row.setAttribute("aria-current", Number(row.dataset.route) === r);
  }
  const hint = routes().length ? [html("p", { class: "note screen" }, ["Select a route to see its schedule."])] : [];
  byId("schedule").replaceChildren(...(r === null ? hint : schedule(routes()[r], r)));
  byId("map-frame").hidden = !data.points || !(routes().length + carried().length);
  if (!byId("map-frame").hidden) drawMap();
}

// The choice is kept in the browser's history, so that Back and Reload return to it.
function remember() {
  try {
    history.replaceState({ ...state }, "");
  } catch {
    // Some previews of mail have no history. The page then opens on its first day.
  }
}

// The file may have been written anew since, with fewer days or routes.
function restore() {
  const { day, route } = history.state ?? {};
  if (data.days[day] === undefined) showDay(data.first);
  else showDay(day, data.days[day].routes?.[route] ? route : null);
}

function pickDay(day) {
  showDay(day);
  remember();
}

function toggleRoute(r) {
  showRoute(r === state.route && data.points ? null : r);
  remember();
}

function onRouteKey(event) {
  const row = event.target.closest("[data-route]");
  if (!row) return;
  if (event.key === "Enter" || event.key === " ") toggleRoute(Number(row.dataset.route));
  else if (event.key === "ArrowDown") row.nextElementSibling?.focus();
  else if (event.key === "ArrowUp") row.previousElementSibling?.focus();
  else return;
  event.preventDefault();
}

function onRouteClick(event) {
  const row = event.target.closest("[data-route]");
  if (!row) return;
  toggleRoute(Number(row.dataset.route));
  byId("schedule").querySelector("tbody tr")?.scrollIntoView({ block: "nearest" });
}

// Paper cannot unfold anything, and the map must be fitted to the width of the page before that is laid out.
function setPrinting(printing) {
  for (const part of document.querySelectorAll(printing ? "details:not([open])" : "details.unfolded")) {
    part.open = part.classList.toggle("unfolded", printing);
  }
  document.body.classList.toggle("printing", printing);
  if (!byId("map-frame").hidden) fitMap();
}

function listen() {
  byId("day").addEventListener("change", (event) => pickDay(Number(event.target.value)));
  byId("previous").addEventListener("click", () => pickDay(state.day - 1));
  byId("next").addEventListener("click", () => pickDay(state.day + 1));
  byId("route-list").addEventListener("click", onRouteClick);
  byId("route-list").addEventListener("keydown", onRouteKey);
  document.addEventListener("click", (event) => {
    const target = event.target.closest("[data-day]");
    if (!target) return;
    event.preventDefault();
    pickDay(Number(target.dataset.day));
    byId("routes").scrollIntoView();
  });
  addEventListener("pageshow", () => (byId("day").value = state.day));
  addEventListener("popstate", () => (history.state ? restore() : remember()));
  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));
}

byId("day").append(...data.days.map(({ name, routes }, day) => {
  const mark = routes === null ? " (unserved)" : routes.some((route) => route.hired) ? " (hires)" : "";
  return html("option", { value: day }, [name + mark]);
}));
listen();
restore();
