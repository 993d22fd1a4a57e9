// The atlas's numbers and cells. packing.py says how a layer is packed.

const atlas = JSON.parse(document.getElementById("atlas").textContent);
const cells = atlas.cells;
const quantities = new Map(atlas.quantities.map((quantity) => [quantity.name, quantity]));

const MISSING = -32768;
const YEAR = 12; // the period after the months
const PERIODS = ["January", "February", "March", "April", "May", "June", "July", "August",
  "September", "October", "November", "December", "Year"];
const SHORT_PERIODS = PERIODS.map((name, period) => (period === YEAR ? name : name.slice(0, 3)));
const NEAR_A_SITE = 0.5; // degrees

const unpacked = new Map();

/** The layer with this key, or null if the page does not hold it. */
function layer(key) {
  if (!unpacked.has(key)) unpacked.set(key, atlas.layers[key] ? unpack(atlas.layers[key]) : null);
  return unpacked.get(key);
}

/** The layer of a quantity for those of the choices that apply to it. */
function layerOf(quantity, { extreme, method, surface }) {
  return layer([
    quantity.name,
    quantity.byExtreme ? extreme : "",
    quantity.byMethod ? method : "",
    quantity.bySurface ? surface : "",
  ].join("|"));
}

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpack({ data, like, decimals }) {
  const [bytes, base] = await Promise.all([inflate(data), like && layer(like)]);
  const count = bytes.length / 2;
  const numbers = new Int16Array(count);
  for (let start = 0; start < count; start += cells.columns) {
    let sum = 0;
    for (let i = start; i < start + cells.columns; i++) {
      const folded = bytes[i] | (bytes[count + i] << 8);
      sum += (folded >> 1) ^ -(folded & 1);
      numbers[i] = base ? sum + base.numbers[i] : sum;
    }
  }
  const scale = 10 ** decimals;
  return {
    numbers,
    decimals: Math.max(decimals, 0),
    at(period, cell) {
      const number = numbers[period * cells.count + cell];
      return number === MISSING ? NaN : number / scale;
    },
  };
}

const wrapped = (lon) => ((((lon + 180) % 360) + 360) % 360) - 180;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const cosine = (lat) => Math.max(Math.cos((lat * Math.PI) / 180), 0.1);

/** The interval that holds a value, or -1. A value on an edge goes to the north or east. */
function interval(edges, value) {
  if (!(value >= edges[0] && value <= edges.at(-1))) return -1;
  let [low, high] = [0, edges.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (value >= edges[middle]) low = middle;
    else high = middle;
  }
  return low;
}

const isGrid = "latEdges" in cells;
const rowAt = (lat) => interval(cells.latEdges, lat);
const columnAt = (lon) =>
  interval(cells.lonEdges, lon - 360 * Math.floor((lon - cells.lonEdges[0]) / 360));

/** The cell at a place, or -1. A site is found from up to `reach` degrees away. */
function cellAt(lat, lon, reach = NEAR_A_SITE) {
  if (isGrid) {
    const [row, column] = [rowAt(lat), columnAt(lon)];
    return row < 0 || column < 0 ? -1 : row * cells.columns + column;
  }
  let [nearest, least] = [-1, (cells.size ?? reach) ** 2];
  const squeeze = cosine(lat);
  for (let cell = 0; cell < cells.count; cell++) {
    if (cells.lat[cell] === null) continue;
    const distance = (cells.lat[cell] - lat) ** 2 + (wrapped(cells.lon[cell] - lon) * squeeze) ** 2;
    if (distance <= least) [nearest, least] = [cell, distance];
  }
  return nearest;
}

function centreOf(cell) {
  if (!isGrid) return { lat: cells.lat[cell], lon: cells.lon[cell] };
  return { lat: cells.lat[Math.floor(cell / cells.columns)], lon: cells.lon[cell % cells.columns] };
}

const rounded = (value, decimals = 5) => Number(value.toFixed(decimals));

function placeName({ lat, lon }) {
  const east = wrapped(lon);
  const [y, x] = [lat, east].map((degrees) => rounded(Math.abs(degrees), 4));
  return `${y}° ${lat < 0 ? "S" : "N"}, ${x}° ${east < 0 ? "W" : "E"}`;
}

/** Round numbers from low to high, about `count` of them. */
function ticksBetween(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const ticks = [];
  for (let k = Math.ceil(low / step - 1e-9); k * step <= high + step * 1e-9; k++) {
    ticks.push(rounded(k * step, 8));
  }
  return ticks;
}

const byId = (id) => document.getElementById(id);

/** An element with text or other elements in it. Nothing on this page is ever parsed as HTML. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
