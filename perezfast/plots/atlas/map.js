// The map: cells and coasts on a canvas, in latitude and longitude, with pan and zoom.

class AtlasMap {
  /** `on` holds what to call: pick(place), hover(place), step(north, east) and moved(). */
  constructor(canvas, on) {
    Object.assign(this, { canvas, on, colours: null, marked: -1, pointers: new Map() });
    const range = (values) => values.reduce(
      ([low, high], v) => (v === null ? [low, high] : [Math.min(low, v), Math.max(high, v)]),
      [Infinity, -Infinity],
    );
    const [south, north] = range(cells.latEdges ?? cells.lat);
    const [west, east] = range(cells.lonEdges ?? cells.lon);
    const margin = isGrid ? 0 : (cells.size ?? Math.max(0.2 * (east - west), 0.2 * (north - south), 4));
    this.whole = {
      lat: (south + north) / 2,
      lon: (west + east) / 2,
      height: Math.min(north - south + 2 * margin, 180),
      width: Math.min(east - west + 2 * margin, 360),
    };
    // A region has its true shape at its centre.
    this.squeeze = this.whole.width > 150 ? 1 : cosine(this.whole.lat);
    this.view = { lat: this.whole.lat, lon: this.whole.lon, zoom: 1 };
    canvas.style.aspectRatio = clamp((this.whole.width * this.squeeze) / this.whole.height, 1.6, 2.4);
    new ResizeObserver(() => this.draw()).observe(canvas);
    this.listen();
  }

  /** CSS pixels to a degree of latitude. */
  get scale() {
    const { clientWidth, clientHeight } = this.canvas;
    const fit = Math.min(clientWidth / (this.whole.width * this.squeeze), clientHeight / this.whole.height);
    return fit * this.view.zoom;
  }

  /** How far a place is from the map's top left corner, and the other way round. */
  projection() {
    const [scale, { lat, lon }] = [this.scale, this.view];
    const [across, x0, y0] = [scale * this.squeeze, this.canvas.clientWidth / 2, this.canvas.clientHeight / 2];
    return {
      x: (east) => x0 + (east - lon) * across,
      y: (north) => y0 - (north - lat) * scale,
      lon: (x) => lon + (x - x0) / across,
      lat: (y) => lat - (y - y0) / scale,
    };
  }

  placeAt(x, y) {
    const to = this.projection();
    return { lat: to.lat(y), lon: to.lon(x), reach: 14 / this.scale };
  }

  setView({ lat, lon, zoom }) {
    const { whole } = this;
    this.view.zoom = clamp(zoom, 1, Math.max(Math.sqrt(cells.count) / 2, isGrid ? 4 : 500));
    const slack = (size, pixels) => Math.max(size - pixels, 0) / 2;
    const north = slack(whole.height, this.canvas.clientHeight / this.scale);
    const east = whole.width >= 360 && this.view.zoom > 1
      ? 180 // round the globe
      : slack(whole.width, this.canvas.clientWidth / this.scale / this.squeeze);
    this.view.lat = whole.lat + clamp(lat - whole.lat, -north, north);
    this.view.lon = whole.lon + clamp(wrapped(lon - whole.lon), -east, east);
    this.draw();
  }

  move(view) {
    this.setView(view);
    this.on.moved();
  }

  /** Zoom, keeping the place under (x, y) where it is. */
  zoomBy(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    const before = this.placeAt(x, y);
    this.setView({ ...this.view, zoom: this.view.zoom * factor });
    const after = this.placeAt(x, y);
    const { lat, lon, zoom } = this.view;
    this.move({ lat: lat + before.lat - after.lat, lon: lon + before.lon - after.lon, zoom });
  }

  /** Bring a place into view, if it is outside. */
  reveal({ lat, lon }) {
    const to = this.projection();
    const [x, y] = [to.x(this.view.lon + wrapped(lon - this.view.lon)), to.y(lat)];
    const inside = x > 0 && x < this.canvas.clientWidth && y > 0 && y < this.canvas.clientHeight;
    if (!inside) this.move({ lat, lon, zoom: this.view.zoom });
  }

  listen() {
    const { canvas, pointers, on } = this;
    let travelled = 0;
    canvas.onpointerdown = (event) => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      travelled = pointers.size ? Infinity : 0;
      pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    };
    canvas.onpointermove = ({ pointerId, offsetX: x, offsetY: y }) => {
      if (!pointers.has(pointerId)) return on.hover(this.placeAt(x, y));
      const [lastX, lastY] = pointers.get(pointerId);
      const [, other] = [...pointers].find(([id]) => id !== pointerId) ?? [];
      pointers.set(pointerId, [x, y]);
      travelled += Math.hypot(x - lastX, y - lastY);
      if (other) { // a pinch
        const apart = (a, b) => Math.max(Math.hypot(a - other[0], b - other[1]), 1);
        this.zoomBy(apart(x, y) / apart(lastX, lastY), ...other);
      } else if (travelled > 5) {
        const { lat, lon, zoom } = this.view;
        const [east, north] = [(lastX - x) / this.scale / this.squeeze, (y - lastY) / this.scale];
        this.move({ lat: lat + north, lon: lon + east, zoom });
      }
    };
    canvas.onpointerup = (event) => {
      const wasDown = pointers.delete(event.pointerId);
      if (wasDown && travelled <= 5) on.pick(this.placeAt(event.offsetX, event.offsetY));
    };
    canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
    canvas.onpointerleave = () => on.hover(null);
    canvas.addEventListener("wheel", (event) => {
      if (event.deltaY > 0 && this.view.zoom === 1) return; // let the page scroll
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.zoomBy(Math.exp(-clamp(pixels, -200, 200) / 300), event.offsetX, event.offsetY);
    }, { passive: false });
    canvas.onkeydown = (event) => {
      const step = { ArrowUp: [1, 0], ArrowDown: [-1, 0], ArrowRight: [0, 1], ArrowLeft: [0, -1] };
      const zoom = { "+": 2, "=": 2, "-": 0.5 };
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (event.key in step) on.step(...step[event.key]);
      else if (event.key in zoom) this.zoomBy(zoom[event.key]);
      else return;
      event.preventDefault();
    };
  }

  /** Colour the cells: `colours` holds a packed RGBA for each, with 0 for no value. */
  show(colours, marked) {
    Object.assign(this, { colours, marked });
    this.draw();
  }

  draw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      if (this.colours) this.paint();
    });
  }

  paint() {
    const { canvas } = this;
    const ratio = Math.min(window.devicePixelRatio, 2);
    canvas.width = Math.round(canvas.clientWidth * ratio);
    canvas.height = Math.round(canvas.clientHeight * ratio);
    if (!canvas.width) return;
    const [pen, to] = [canvas.getContext("2d"), this.projection()];
    const near = (lon) => this.view.lon + wrapped(lon - this.view.lon);
    pen.scale(ratio, ratio);
    if (isGrid) this.paintGrid(pen, to, ratio);
    else if (cells.size) this.paintPoints(pen, to, near);
    this.paintGraticule(pen, to);
    this.paintCoasts(pen, to);
    if (!isGrid && !cells.size) this.paintPoints(pen, to, near);
    if (this.marked >= 0) this.paintMark(pen, to, near);
  }

  paintGrid(pen, to, ratio) {
    const { width, height } = this.canvas;
    const image = pen.createImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer);
    const columns = Int32Array.from({ length: width }, (_, x) => columnAt(to.lon((x + 0.5) / ratio)));
    for (let y = 0; y < height; y++) {
      const first = rowAt(to.lat((y + 0.5) / ratio)) * cells.columns;
      for (let x = 0; first >= 0 && x < width; x++) {
        if (columns[x] >= 0) pixels[y * width + x] = this.colours[first + columns[x]];
      }
    }
    pen.putImageData(image, 0, 0);
  }

  /** A projected grid's cells as overlapping squares, and sites as dots. */
  paintPoints(pen, to, near) {
    const bytes = new Uint8Array(this.colours.buffer);
    const side = cells.size * this.scale * 1.3 + 1;
    pen.strokeStyle = "#22252a";
    pen.lineWidth = 1;
    for (let cell = 0; cell < cells.count; cell++) {
      if (cells.lat[cell] === null || (cells.size && !this.colours[cell])) continue;
      const [x, y] = [to.x(near(cells.lon[cell])), to.y(cells.lat[cell])];
      pen.fillStyle = this.colours[cell] ? `rgb(${bytes.subarray(4 * cell, 4 * cell + 3)})` : "#dfe3e8";
      if (cells.size) {
        pen.fillRect(x - side / 2, y - side / 2, side, side);
      } else {
        pen.beginPath();
        pen.arc(x, y, cells.count > 500 ? 3 : 6, 0, 2 * Math.PI);
        pen.fill();
        if (cells.count <= 500) pen.stroke();
      }
    }
  }

  paintGraticule(pen, to) {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const lines = (low, high, count) => {
      const step = [10, 30, 60, 90].find((each) => each >= (high - low) / count);
      if ((high - low) / count < 10) return ticksBetween(low, high, count);
      return ticksBetween(low / (step ?? 90), high / (step ?? 90), (high - low) / (step ?? 90))
        .map((k) => k * (step ?? 90));
    };
    const named = (value, sides) => `${rounded(Math.abs(value))}°${value % 180 ? sides[+(value < 0)] : ""}`;
    const label = (text, x, y) => {
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
    };
    const parallels = lines(to.lat(height), to.lat(0), height / 45).filter((lat) => Math.abs(lat) < 90);
    const meridians = lines(to.lon(0), to.lon(width), width / 80);
    pen.fillStyle = "#ffffff45";
    for (const lat of parallels) pen.fillRect(0, to.y(lat), width, 0.7);
    for (const lon of meridians) pen.fillRect(to.x(lon), 0, 0.7, height);
    Object.assign(pen, { font: "10px system-ui, sans-serif", fillStyle: "#22252a", lineJoin: "round" });
    Object.assign(pen, { strokeStyle: "#ffffffb0", lineWidth: 2.5 });
    for (const lat of parallels) if (to.y(lat) > 26) label(named(lat, "NS"), 4, to.y(lat) - 3);
    for (const lon of meridians) label(named(wrapped(lon), "EW"), to.x(lon) + 3, 12);
  }

  paintCoasts(pen, to) {
    const [lons, lats] = atlas.coasts;
    const [west, east] = [to.lon(0), to.lon(this.canvas.clientWidth)];
    pen.beginPath();
    for (let turn = Math.round(west / 360); turn <= Math.round(east / 360); turn++) {
      lons.forEach((lon, i) => {
        if (lon !== null) pen[i && lons[i - 1] !== null ? "lineTo" : "moveTo"](to.x(lon + 360 * turn), to.y(lats[i]));
      });
    }
    Object.assign(pen, { strokeStyle: "#ffffff50", lineWidth: 2.2 }); // to show on dark colours
    pen.stroke();
    Object.assign(pen, { strokeStyle: "#111", lineWidth: 0.7 });
    pen.stroke();
  }

  paintMark(pen, to, near) {
    const { lat, lon } = centreOf(this.marked);
    pen.beginPath();
    pen.arc(to.x(near(lon)), to.y(lat), 9, 0, 2 * Math.PI);
    for (const [strokeStyle, lineWidth] of [["#111", 4.5], ["#fff", 2]]) {
      Object.assign(pen, { strokeStyle, lineWidth });
      pen.stroke();
    }
  }
}
