// The choices, the address that keeps them, and what is shown for them.

const DEFAULTS = {
  quantity: "poa_global",
  month: "year",
  surface: "2",
  method: atlas.ownMethod,
  versus: "",
  scale: "percent",
  extreme: "",
};
const state = { ...DEFAULTS, place: atlas.firstPlace };
let shown = { cell: -1, values: null, format: String, lines: null };
let latest = 0; // counts the updates, so that a slow one does not overwrite a later one

const periodOf = (month) => (month === "year" ? YEAR : month - 1);

const map = new AtlasMap(byId("map"), {
  pick({ lat, lon, reach }) {
    const cell = cellAt(lat, lon, reach);
    choose({ place: cell < 0 ? { lat: clamp(lat, -90, 90), lon } : centreOf(cell) });
  },
  hover(place) {
    const cell = place && shown.values ? cellAt(place.lat, place.lon, place.reach) : -1;
    byId("readout").hidden = cell < 0;
    if (cell >= 0) byId("readout").value = `${placeName(centreOf(cell))}: ${shown.format(shown.values[cell])}`;
  },
  step(north, east) {
    const from = shown.cell < 0 ? Math.max(cellAt(map.view.lat, map.view.lon, 360), 0) : shown.cell;
    const column = clamp((from % cells.columns) + east, 0, cells.columns - 1);
    const row = clamp(Math.floor(from / cells.columns) + north, 0, cells.count / cells.columns - 1);
    goTo(centreOf(row * cells.columns + column));
  },
  moved() {
    clearTimeout(this.timer); // browsers limit how often the address may change
    this.timer = setTimeout(writeAddress, 150);
  },
});

function choose(changes) {
  Object.assign(state, changes);
  update().catch(fail);
}

function goTo(place) {
  map.reveal(place);
  choose({ place });
}

function fail(error) {
  byId("failure").hidden = false;
  byId("failure").textContent = `This page needs a browser of 2023 or later (${error.message}).`;
  throw error;
}

// The address

function writeAddress() {
  const parts = new URLSearchParams(Object.keys(DEFAULTS).filter((key) => state[key]).map((key) => [key, state[key]]));
  parts.set("lat", rounded(state.place.lat));
  parts.set("lon", rounded(wrapped(state.place.lon)));
  const { lat, lon, zoom } = map.view;
  if (zoom > 1) parts.set("view", [rounded(lat, 4), rounded(lon, 4), rounded(zoom, 3)].join("_"));
  history.replaceState(null, "", `#${parts}`);
}

function readAddress() {
  const parts = new URLSearchParams(location.hash.slice(1));
  for (const [key, unset] of Object.entries(DEFAULTS)) {
    const isKnown = [...byId(key).options].some((option) => option.value === parts.get(key));
    state[key] = isKnown ? parts.get(key) : unset;
  }
  const [lat, lon, zoom] = (parts.get("view") ?? "").split("_").map(Number);
  map.setView([lat, lon, zoom].every(Number.isFinite) ? { lat, lon, zoom } : { ...map.whole, zoom: 1 });
  const place = placeFrom(parts.get("lat") ?? "", parts.get("lon") ?? "");
  choose({ place: place ?? atlas.firstPlace });
}

/** A place from text such as "38.5" and "121,5 W", or null. */
function placeFrom(latText, lonText) {
  const degrees = (text, sides) => {
    const found = text.trim().replace("−", "-").replace(",", ".").match(`^([+-]?\\d*\\.?\\d+)\\s*°?\\s*([${sides}]?)$`);
    return found ? found[1] * (/[SW]/i.test(found[2]) ? -1 : 1) : NaN;
  };
  const [lat, lon] = [degrees(latText, "NSns"), degrees(lonText, "EWew")];
  return Math.abs(lat) <= 90 && Math.abs(lon) <= 360 ? { lat, lon } : null;
}

// The map's field

/** What the map shows: a function of period and cell, with its units, decimals and colours. */
async function fieldOf(quantity, { versus, scale, ...choices }) {
  const ours = await layerOf(quantity, choices);
  const ramp = quantity.isRadiation ? "radiation" : "other";
  if (!versus) return { at: ours.at, decimals: ours.decimals, units: quantity.units, ramp };
  const theirs = await layerOf(quantity, { ...choices, method: versus });
  const difference = (period, cell) => ours.at(period, cell) - theirs.at(period, cell);
  if (scale !== "percent" || !quantity.isRadiation) {
    return { at: difference, decimals: ours.decimals, units: quantity.units, ramp: "difference" };
  }
  // As in NASA's figures: diffuse against the global radiation, the rest against the other method.
  const isDiffuse = quantity.name === "dhi";
  const base = isDiffuse ? await layerOf(quantities.get("ghi"), choices) : theirs;
  return {
    at: (period, cell) => (100 * difference(period, cell)) / (base.at(period, cell) || NaN),
    decimals: 1,
    units: isDiffuse ? "% of global horizontal" : "%",
    ramp: "difference",
  };
}

/** The ends of the colour scale. The months share theirs, so that they can be compared. */
function rangeOf(field, period) {
  const periods = period === YEAR ? [YEAR] : [...Array(YEAR).keys()];
  const stride = Math.ceil((cells.count * periods.length) / 100000) | 1;
  const values = [];
  for (const each of periods) {
    for (let cell = each % stride; cell < cells.count; cell += stride) values.push(field.at(each, cell));
  }
  const isDifference = field.ramp === "difference";
  const known = Float32Array.from(values.filter(Number.isFinite), (v) => (isDifference ? Math.abs(v) : v)).sort();
  if (!known.length) return isDifference ? [-1, 1] : [0, 1];
  // A few extreme cells should not take the colours from the rest.
  const cut = known.length > 1000 ? Math.floor(known.length * (isDifference ? 0.02 : 0.002)) : 0;
  const [low, high] = [known[cut], known.at(-1 - cut)];
  if (isDifference) return [-high || -1, high || 1];
  return low < high ? [low, high] : [low - 0.5, high + 0.5];
}

function showMap(field, period, cell) {
  const [low, high] = rangeOf(field, period);
  const ramp = atlas.ramps[field.ramp];
  const packed = new Uint32Array(Uint8Array.from(ramp.flatMap((rgb) => [...rgb, 255])).buffer);
  const values = Float32Array.from({ length: cells.count }, (_, each) => field.at(period, each));
  const share = (value) => clamp((value - low) / (high - low), 0, 1);
  map.show(Uint32Array.from(values, (v) => (Number.isNaN(v) ? 0 : packed[Math.round(255 * share(v))])), cell);
  shown.values = values;
  shown.format = (value) => (Number.isNaN(value) ? "no value" : `${value.toFixed(field.decimals)} ${field.units}`);

  const stops = ramp.filter((_, k) => k % 15 === 0).map((rgb) => `rgb(${rgb})`);
  byId("ramp").style.background = `linear-gradient(to right, ${stops})`;
  byId("ticks").replaceChildren(...ticksBetween(low, high, 7).map((tick) =>
    element("span", { style: `left: ${100 * share(tick)}%` }, tick)));
  byId("legend-units").textContent = field.units;
}

// The whole page

/** Leave out the choices that cannot be met, and show the rest in the controls. */
function settleChoices(quantity) {
  const holds = (method) => !state.extreme || `dni|${state.extreme}|${method}|` in atlas.layers;
  if (!holds(state.method)) state.method = atlas.ownMethod;
  if (state.versus === state.method || !holds(state.versus)) state.versus = "";
  if (!quantity.hasMonths) state.month = "year";
  if (!quantity.hasYear && state.month === "year") state.month = "1";
  for (const key of Object.keys(DEFAULTS)) byId(key).value = state[key];
  for (const option of byId("method").options) option.disabled = !holds(option.value);
  for (const option of byId("versus").options) {
    option.disabled = option.value !== "" && (option.value === state.method || !holds(option.value));
  }
  byId("month").disabled = !quantity.hasMonths;
  byId("surface").disabled = !quantity.bySurface;
  byId("versus").disabled = !quantity.byMethod;
  byId("scale-choice").hidden = !(state.versus && quantity.byMethod && quantity.isRadiation);
}

function showPlace(cell, rows, lines, title) {
  const { place } = state;
  const hasValues = rows.some((row) => row.entries.some((entry) => entry.text && row.quantity.name !== "years"));
  byId("place-title").textContent = placeName(cell < 0 ? place : centreOf(cell));
  byId("place-note").textContent = cell < 0 ? "This place is outside the atlas."
    : hasValues ? (cells.count > 1 ? "Click the map, or type a place." : "")
    : "The input has no values here.";
  byId("lat").value = rounded(place.lat, 4);
  byId("lon").value = rounded(wrapped(place.lon), 4);
  byId("save").disabled = byId("scroller").hidden = byId("months").hidden = !hasValues;
  byId("reasons").replaceChildren();
  shown.lines = hasValues ? lines : null;
  if (!hasValues) return;
  showTable(rows, state, ({ quantity, surface }) =>
    choose({ quantity: quantity.name, surface: surface === "" ? state.surface : String(surface) }));
  byId("chart-title").textContent = `${title} at ${placeName(centreOf(cell))}`;
  showChart(lines, periodOf(state.month));
}

async function update() {
  const turn = ++latest;
  const quantity = quantities.get(state.quantity);
  document.body.ariaBusy = "true";
  settleChoices(quantity);
  writeAddress();
  const versus = quantity.byMethod ? state.versus : "";
  const cell = cellAt(state.place.lat, state.place.lon);
  const [field, rows, lines] = await Promise.all([
    fieldOf(quantity, { ...state, versus }),
    cell < 0 ? [] : rowsOf(cell, state),
    cell < 0 ? [] : linesOf(cell, state),
  ]);
  if (turn !== latest) return;

  const period = periodOf(state.month);
  const plane = quantity.bySurface ? `: ${atlas.surfaces[state.surface].toLowerCase()}` : "";
  const what = quantity.label + plane;
  byId("map-title").textContent = `${what}, ${period === YEAR ? "whole year" : PERIODS[period]}`;
  byId("map-subtitle").textContent = [
    quantity.about + (quantity.bySurface ? ", facing the equator" : ""),
    quantity.byMethod && atlas.methods[state.method] + (versus ? ` minus ${atlas.methods[versus]}` : ""),
    quantity.byExtreme && atlas.extremes[state.extreme],
  ].filter(Boolean).join(" · ");
  shown.cell = cell;
  showMap(field, period, cell);
  showPlace(cell, rows, lines, quantity.units ? `${what} (${quantity.units})` : what);
  document.body.ariaBusy = "false";
}

function start() {
  const options = (entries) => entries.map(([value, text]) => new Option(text, value));
  const fill = (id, entries) => byId(id).append(...options(entries));
  for (const group of new Set(atlas.quantities.map((quantity) => quantity.group))) {
    const members = atlas.quantities.filter((quantity) => quantity.group === group);
    const label = group === "Method" ? "By method" : group;
    byId("quantity").append(element("optgroup", { label }, ...options(members.map((q) => [q.name, q.label]))));
  }
  fill("month", [["year", "Whole year"], ...PERIODS.slice(0, YEAR).map((name, k) => [k + 1, name])]);
  fill("surface", [...atlas.surfaces.entries()]);
  fill("method", Object.entries(atlas.methods));
  fill("versus", [["", "None"], ...Object.entries(atlas.methods)]);
  fill("scale", [["percent", "Per cent"], ["absolute", "kWh m⁻² day⁻¹"]]);
  fill("extreme", [["", "Average"], ...Object.entries(atlas.extremes)]);
  byId("extreme-choice").hidden = !Object.keys(atlas.extremes).length;
  DEFAULTS.month = String(atlas.firstMonth ?? "year");

  byId("source").textContent = [atlas.source, atlas.dates].filter(Boolean).join(", ");
  byId("notes").textContent = atlas.notes.join(" ");
  byId("credits").textContent = `Made by perezfast ${atlas.version} (${atlas.models}). NASA's methods are those of `
    + "its Surface meteorology and Solar Energy data set. Coasts: Natural Earth. The address keeps this view.";

  byId("choices").onchange = ({ target }) => choose({ [target.id]: target.value });
  byId("find").onsubmit = (event) => {
    event.preventDefault();
    const [lat, lon] = [byId("lat").value, byId("lon").value];
    const pasted = lat.split(/,\s+|;\s*/); // "38.5, -121.5", as maps copy it
    const place = pasted.length === 2 ? placeFrom(...pasted) : placeFrom(lat, lon);
    if (place) goTo(place);
    else byId("place-note").textContent = "Give degrees: a latitude from -90 to 90, and a longitude from -180 to 360.";
  };
  byId("save").onclick = () => saveCsv(shown.cell).catch(fail);
  byId("zoom-in").onclick = () => {
    map.zoomBy(2);
    if (shown.cell >= 0) map.move({ ...centreOf(shown.cell), zoom: map.view.zoom });
  };
  byId("zoom-out").onclick = () => map.zoomBy(0.5);
  byId("zoom-all").onclick = () => map.move({ ...map.whole, zoom: 1 });
  window.onresize = () => shown.lines && showChart(shown.lines, periodOf(state.month));
  window.onhashchange = readAddress;
  readAddress();
}

start();
