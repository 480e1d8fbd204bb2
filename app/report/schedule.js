// One route's schedule: its departure, stops, reloads, break and return.

const timeOn = (route, minutes) => (hasClock(route) ? clock(minutes) : `+${duration(minutes - route.departure)}`);

function schedule(route, r) {
  const trips = route.fills.length, load = data.units.load;
  const columns = [
    ["Stop", "order", "lead"], ["Place", "place", "lead last"], [hasClock(route) ? "Time" : "After departure", "time", "tight"],
    ["Service starts", "start"], ["Window", "window", "window"], [inUnit("Quantity", load), "quantity", "n"], ["The rest", "rest"],
    [inUnit("Pickup", load), "pickup", "n"], ["Products", "products"], ["Full", "fill"], ["Compartments", "compartments"], ["Reached by", "via"],
  ];
  return [
    html("h3", {}, [`Route ${r + 1}: ${route.hired ? "hired" : "owned"} ${route.vehicle}${trips > 1 ? `, ${trips} trips` : ""}`]),
    table(columns, scheduleRows(route, r)),
    ...scheduleNotes(route, r),
  ];
}

function scheduleRows(route, r) {
  const rows = [], legs = (route.legs || []).values(), time = (minutes) => timeOn(route, minutes);
  const aside = (row) => rows.push({ attributes: { class: "at-depot" }, ...row });
  const home = data.places[route.ends[0]];
  let rest = route.rest;
  const takeBreak = () => {
    aside({ place: `Break until ${time(rest[1])}`, time: time(rest[0]) });
    rest = null;
  };
  route.places.forEach((place, n) => {
    if (rest && n && rest[0] < route.arrivals[n]) takeBreak();
    const trip = tripOf(route, n);
    if (n === 0) aside({ place: `Leave ${home}`, time: time(route.departure), ...loaded(route, trip) });
    else if (trip > tripOf(route, n - 1)) {
      const [arrives, leaves] = route.reloads[trip - 2];
      const place = `Reload at ${home} for trip ${trip}, until ${time(leaves)}`;
      aside({ place, time: time(arrives), via: legs.next().value, ...loaded(route, trip) });
    }
    const windows = (route.windows?.[n] ?? []).map(([opens, closes]) =>
      closes !== null ? `${clock(opens)} to ${clock(closes)}` : opens ? `from ${clock(opens)}` : "");
    rows.push({
      order: n + 1,
      place: data.places[place],
      time: time(route.arrivals[n]),
      start: route.starts && time(route.starts[n]),
      window: windows.join(" or ") || undefined,
      ...delivered(r, n),
      pickup: route.pickups && figure(route.pickups[n]),
      products: route.products?.[n],
      via: legs.next().value,
    });
  });
  if (rest) takeBreak();
  aside({ place: `End at ${data.places[route.ends[1]]}`, time: time(route.back), via: legs.next().value });
  return rows;
}

// What a trip sets out with, and how full it gets.
function loaded(route, trip) {
  const [share, limit] = route.fills[trip - 1];
  return {
    quantity: `${figure(sum(route.quantities.filter((_, n) => tripOf(route, n) === trip), Number))} on board`,
    fill: percent(share) + (limit && ` by ${limit}`),
    compartments: route.compartments?.[trip - 1].map((text) => html("span", { class: "compartment" }, [text])).flatMap((c) => [c, " "]),
  };
}

// The quantity of a visit. At a split stop, also the whole order and the visits that bring the rest.
function delivered(r, n) {
  const { places, quantities } = routes()[r];
  const others = routes().flatMap((route, s) => route.places.flatMap((place, m) => {
    if (place !== places[n] || (s === r && m === n)) return [];
    return [{ quantity: route.quantities[m], by: `route ${s + 1}${route.trips ? `, trip ${route.trips[m]}` : ""}` }];
  }));
  if (!others.length) return { quantity: figure(quantities[n]) };
  return {
    quantity: `${figure(quantities[n])} of ${figure(quantities[n] + sum(others, (other) => other.quantity))}`,
    rest: others.map(({ quantity, by }) => `${figure(quantity)} on ${by}`).join("; "),
  };
}

function scheduleNotes(route, r) {
  const notes = [];
  if (!hasClock(route)) notes.push(note("No opening hours are given, so times are hours and minutes after departure."));
  else if (!route.opens) notes.push(note("No opening hours are given, so this route may leave at any time from midnight."));
  if (route.overtime) notes.push(note("Overtime is ", amount(`overtime ${state.day} ${r}`, route.overtime, data.units.prefix), " of its cost."));
  if (route.co2) notes.push(note(`It emits ${figure(route.co2, 1)} kg of CO₂.`));
  return notes;
}

