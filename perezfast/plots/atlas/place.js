// One cell: its table, the reasons for its gaps, a chart of its months, and its CSV.

const LINE_COLOURS = ["#0072b2", "#009e73", "#cc79a7", "#d55e00"]; // Okabe and Ito's
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

/** The rows of a cell's table, for one method and one kind of year. */
async function rowsOf(cell, { method, extreme }) {
  const [flags, coverage, top, ghi] = await Promise.all(
    [`flag|${extreme}|${method}|`, "coverage|||", "ghi_extra|||", `ghi|${extreme}||`].map(layer),
  );

  /** Why a value is missing, or else why it is in doubt. */
  function remarks(quantity, values, period) {
    const isGap = Number.isNaN(values[period]);
    if (period === YEAR) {
      const ofMonths = () => values.slice(0, YEAR).flatMap((_, month) => remarks(quantity, values, month));
      if (!isGap) return quantity.name === "dni" || quantity.name === "ghi" ? [...new Set(ofMonths())] : [];
      return [quantity.name.endsWith("_std") ? "a spread needs two whole years" : "the year needs every month"];
    }
    if (quantity.group === "Climate") return isGap ? ["the input lacks this quantity in this month"] : [];
    if (quantity.name.endsWith("_std")) return isGap ? ["a spread needs this month whole in two years"] : [];
    // Haze moves radiation between beam and sky, and changes their sum on a plane little.
    const ignored = ["dni", "dhi"].includes(quantity.name) ? 0 : atlas.hazeFlag;
    const bits = quantity.byMethod ? flags.at(period, cell) & ~ignored : 0;
    const raised = Object.entries(atlas.flags).filter(([mask]) => bits & mask).map(([, text]) => text);
    const share = coverage.at(period, cell);
    if (!isGap) return quantity.name === "ghi" && !extreme && share < 0.9 ? ["the input lacks over a tenth of the time"] : raised;
    if (Number.isNaN(ghi.at(period, cell)) && (quantity.byExtreme || !extreme)) {
      return [share > 0 && extreme ? "no year has the whole of this month" : "no input"];
    }
    const isDark = top.at(period, cell) <= 0.01 || ghi.at(period, cell) === 0;
    if (isDark && ["optimal_tilt", "clearness_index"].includes(quantity.name)) return ["too little sunlight in this month"];
    return raised.length ? raised : ["the input lacks a value that this needs"];
  }

  const rows = atlas.quantities.flatMap((quantity) =>
    (quantity.bySurface ? [...atlas.surfaces.keys()] : [""]).map(async (surface) => {
      const found = await layerOf(quantity, { method, extreme, surface });
      if (!found) return null;
      const values = PERIODS.map((_, period) => found.at(period, cell));
      const applies = (period) => (period === YEAR ? quantity.hasYear : quantity.hasMonths);
      const plane = atlas.surfaces[surface];
      return {
        quantity,
        surface,
        label: !plane ? quantity.label : quantity.byMethod ? plane : `Spread: ${plane.toLowerCase()}`,
        entries: values.map((value, period) => ({
          text: Number.isNaN(value) ? "" : value.toFixed(found.decimals),
          remarks: applies(period) ? remarks(quantity, values, period) : [],
        })),
      };
    }));
  return (await Promise.all(rows)).filter(Boolean);
}

/** Fill the table and the list under it. `choose` is called with a row that is clicked. */
function showTable(rows, state, choose) {
  const letters = new Map();
  const letter = (text) => letters.get(text) ?? letters.set(text, String.fromCharCode(97 + letters.size)).get(text);
  const head = element("tr", {}, ...["kWh m⁻² day⁻¹", ...SHORT_PERIODS].map((text) => element("th", { scope: "col" }, text)));
  const body = element("tbody");
  let group;
  for (const row of rows) {
    const { quantity, surface, label, entries } = row;
    if (quantity.group !== group) {
      group = quantity.group;
      const years = quantity.byExtreme && state.extreme ? `, ${atlas.extremes[state.extreme].toLowerCase()}` : "";
      const title = group === "Method" ? atlas.methods[state.method] + years : group;
      const heading = element("th", { colSpan: 14, scope: "rowgroup" }, element("span", {}, title));
      body.append(element("tr", { className: "group" }, heading));
    }
    const extreme = quantity.name === "ghi" && state.extreme ? `, ${state.extreme.slice(0, 3)}.` : "";
    const name = element("th", { scope: "row", title: quantity.about }, label + extreme);
    if (quantity.units && !quantity.isRadiation) name.append(element("small", {}, quantity.units));
    if (quantity.comment) name.append(element("sup", {}, letter(quantity.comment)));
    const line = element("tr", { onclick: () => choose(row) }, name);
    Object.assign(line.dataset, { quantity: quantity.name, surface });
    line.classList.toggle("chosen", quantity.name === state.quantity && ["", +state.surface].includes(surface));
    for (const { text, remarks } of entries) {
      const entry = element("td", { title: remarks.join("; ") }, text || (remarks.length ? "n/a" : ""));
      if (remarks.length) entry.append(element("sup", {}, remarks.map(letter).join("")));
      entry.classList.toggle("gap", !text);
      line.append(entry);
    }
    body.append(line);
  }
  byId("table").replaceChildren(element("thead", {}, head), body);
  byId("reasons").replaceChildren(
    ...[...letters].map(([text, mark]) => element("li", {}, element("b", {}, mark), capitalised(text))),
    element("li", {}, "Surfaces face the equator. The year's optimal tilt is that of a plane fixed all year. Click a row to map it."),
  );
}

/** The chart's lines: one for each method, or else one for each kind of year. */
async function linesOf(cell, state) {
  const asked = quantities.get(state.quantity);
  const quantity = asked.hasMonths ? asked : quantities.get("optimal_poa_global");
  const [choice, names] = quantity.byMethod
    ? ["method", atlas.methods]
    : ["extreme", quantity.byExtreme ? { "": "Average", ...atlas.extremes } : { "": "" }];
  const lines = await Promise.all(Object.entries(names).map(async ([value, name], k) => {
    const found = await layerOf(quantity, { ...state, [choice]: value });
    return found && {
      name,
      colour: LINE_COLOURS[choice === "method" ? k : (k + 3) % 4],
      isChosen: !name || value === state[choice],
      values: PERIODS.slice(0, YEAR).map((_, month) => found.at(month, cell)),
    };
  }));
  return lines.filter(Boolean);
}

function showChart(lines, month) {
  const chart = byId("chart");
  const draw = (tag, attributes, ...children) => {
    const made = document.createElementNS(chart.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.append(...children);
    return chart.appendChild(made);
  };
  const known = lines.flatMap((line) => line.values).filter(Number.isFinite);
  const [least, most] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
  const pad = 0.08 * (most - least) || 1;
  const [low, high] = [least >= 0 && least < 0.7 * most + 1e-9 ? 0 : least - pad, most + pad];
  const [left, top, right, bottom] = [38, 8, chart.clientWidth, chart.clientHeight - 22];
  const x = (index) => left + ((index + 0.5) * (right - left)) / 12;
  const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);

  chart.replaceChildren();
  if (month < YEAR) draw("rect", { x: x(month - 0.5), y: top, width: x(1) - x(0), height: bottom - top });
  for (const tick of ticksBetween(low, high, 5)) {
    draw("line", { x1: left, x2: right, y1: y(tick), y2: y(tick) });
    draw("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, tick);
  }
  SHORT_PERIODS.slice(0, YEAR).forEach((name, index) =>
    draw("text", { x: x(index), y: bottom + 16, "text-anchor": "middle" }, right < 420 ? name[0] : name));
  for (const { values, colour, isChosen } of [...lines].sort((a, b) => a.isChosen - b.isChosen)) {
    const steps = values.map((value, index) =>
      Number.isNaN(value) ? "" : `${Number.isFinite(values[index - 1]) ? "L" : "M"}${x(index)},${y(value)}`);
    draw("path", { d: steps.join(""), stroke: colour, "stroke-width": isChosen ? 2.5 : 1.2 });
    values.forEach((value, index) => {
      if (!Number.isNaN(value)) draw("circle", { cx: x(index), cy: y(value), r: isChosen ? 3.2 : 1.8, fill: colour });
    });
  }
  byId("chart-keys").replaceChildren(...lines.filter((line) => line.name).map(({ name, colour }) =>
    element("span", { className: "key" }, element("i", { style: `background: ${colour}` }), name)));
}

/** A field of a CSV, in a form that no spreadsheet runs as a formula. */
function csvText(text) {
  const safe = /^\s*[=+\-@]/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** All that the page holds for a cell: every method, and every kind of year. */
async function csvOf(cell) {
  const { lat, lon } = centreOf(cell);
  const lines = [["variable", "method", "surface", "years", "units", ...SHORT_PERIODS, "notes", "lat", "lon", "source"]];
  const methods = Object.keys(atlas.methods);
  for (const extreme of ["", ...Object.keys(atlas.extremes)]) {
    for (const method of methods) {
      for (const { quantity, surface, entries } of await rowsOf(cell, { method, extreme })) {
        if ((!quantity.byMethod && method !== methods[0]) || (!quantity.byExtreme && extreme)) continue;
        const notes = entries.flatMap(({ remarks }, period) =>
          remarks.length ? [`${SHORT_PERIODS[period]}: ${remarks.join(", ")}`] : []);
        const words = [quantity.name, quantity.byMethod ? method : "", atlas.surfaces[surface] ?? "", extreme || "average", quantity.units];
        lines.push([
          ...words.map(csvText),
          ...entries.map((entry) => entry.text),
          csvText(notes.join("; ")),
          lat,
          rounded(wrapped(lon)),
          csvText(atlas.source),
        ]);
      }
    }
  }
  return lines.map((line) => `${line.join(",")}\r\n`).join("");
}

async function saveCsv(cell) {
  const { lat, lon } = centreOf(cell);
  // The byte-order mark tells Excel that the units are in UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", await csvOf(cell)], { type: "text/csv" }));
  element("a", { href, download: `atlas_${lat}_${rounded(wrapped(lon))}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
