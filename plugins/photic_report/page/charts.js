// Small SVG charts, drawn at the width they are shown at so that their text stays readable.

const SEA = "#1c6b8c", RULE = "#e3e8eb", INK = "#16262f", INTERPOLATED = "#009e73";
const SERIES = ["#d55e00", "#e69f00", "#009e73", "#56b4e9", "#0072b2", "#16262f", "#cc79a7"];

/** Round ticks that span a range. */
function ticks(low, high, count) {
  const least = (high - low || 1) / count, decade = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].find((multiple) => multiple * decade >= least) * decade;
  const first = Math.floor(low / step), last = Math.max(Math.ceil(high / step), first + 1);
  return Array.from({ length: last - first + 1 }, (_, i) => +((first + i) * step).toPrecision(8));
}

/** Axes in a box. Each axis has a `title` and a `range`, and may be `exact`, `down` or `labels`. */
class Chart {
  constructor(box, height, xAxis, yAxis) {
    const width = Math.max(box.clientWidth, 240);
    Object.assign(this, { width, left: 54, right: width - 14, top: 10, bottom: height - 40 });
    this.svg = element("svg:svg", {
      class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img",
      "aria-label": `${yAxis.title} against ${xAxis.title}`,
    });
    box.replaceChildren(this.svg);
    const [xTicks, x] = Chart.scale(xAxis, this.left, this.right, Math.min(width / 60, 12));
    const ends = yAxis.down ? [this.top, this.bottom] : [this.bottom, this.top];
    const [yTicks, y] = Chart.scale(yAxis, ...ends, height / 40);
    Object.assign(this, { x, y });
    for (const [at, label] of xTicks) {
      if (!xAxis.labels) this.add("path", { d: `M${x(at)} ${this.top}V${this.bottom}`, stroke: RULE });
      this.add("text", { x: x(at), y: this.bottom + 16, "text-anchor": "middle" }, label);
    }
    for (const [at, label] of yTicks) {
      this.add("path", { d: `M${this.left} ${y(at)}H${this.right}`, stroke: RULE });
      this.add("text", { x: this.left - 6, y: y(at) + 4, "text-anchor": "end" }, label);
    }
    const middle = { "text-anchor": "middle" };
    this.add("text", { ...middle, x: (this.left + this.right) / 2, y: height - 6 }, xAxis.title);
    const upright = `translate(12 ${(this.top + this.bottom) / 2}) rotate(-90)`;
    this.add("text", { ...middle, transform: upright }, yAxis.title);
  }

  static scale({ range, exact, labels }, start, end, count) {
    const round = ticks(...range, count);
    const [low, high] = exact || labels ? range : [round[0], round.at(-1)];
    const marks = labels?.map((label, i) => [i, label])
      ?? round.filter((at) => at >= low && at <= high).map((at) => [at, `${at}`.replace("-", "−")]);
    return [marks, (value) => +(start + ((value - low) / (high - low)) * (end - start)).toFixed(1)];
  }

  add(tag, attributes, ...children) {
    return this.svg.appendChild(element(`svg:${tag}`, attributes, ...children));
  }

  line(points, style) {
    const d = `M${points.map(([x, y]) => `${this.x(x)} ${this.y(y)}`).join("L")}`;
    return this.add("path", { d, fill: "none", "stroke-linejoin": "round", ...style });
  }

  box(x0, x1, y0, y1, style) {
    return this.line([[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]], style);
  }

  dot(x, y, style) {
    return this.add("circle", { cx: this.x(x), cy: this.y(y), ...style });
  }
}

const extent = (values) => values.reduce(
  ([low, high], value) => (Number.isFinite(value) ? [Math.min(low, value), Math.max(high, value)] : [low, high]),
  [0, 0]);

function drawHistogram(rasters) {
  const [low, high] = extent(rasters.depth), step = high > 12 ? 1 : high > 5 ? 0.5 : 0.25;
  const first = Math.floor(low / step), areas = Array(Math.floor(high / step) - first + 1).fill(0);
  const pixelArea = (rasters.metres[0] * rasters.metres[1]) / rasters.depth.length / 1e6;
  const interpolated = rasters.flagKinds.find((kind) => kind.name === "interpolated").bit;
  rasters.depth.forEach((depth, i) => {
    if (Number.isNaN(depth) || rasters.flags[i] & interpolated) return;
    areas[Math.floor(depth / step) - first] += pixelArea;
  });
  const chart = new Chart(byId("histogram"), 250,
    { title: "Depth, m", range: [first * step, (first + areas.length) * step], exact: true },
    { title: "Area, km²", range: extent(areas) });
  const end = scaleEnd(rasters.depth, 5);
  areas.forEach((area, i) => {
    const from = (first + i) * step, fill = `rgb(${shade(DEEP, (from + step / 2) / end)})`;
    chart.box(from, from + step, area, 0, { fill, stroke: "#0003" });
  });
}

function drawValidation({ points, by_depth: bins }) {
  const [low, high] = extent(points.flatMap((point) => point.slice(0, 2)));
  const axis = { range: [Math.floor(low), Math.ceil(high + 0.01)], exact: true };
  const scatter = new Chart(byId("scatter"), 340,
    { ...axis, title: "Measured depth, m" }, { ...axis, title: "Held-out depth, m" });
  const style = { r: points.length > 600 ? 2 : 3, fill: SEA, opacity: points.length > 600 ? 0.3 : 0.55 };
  for (const [measured, mapped, , , interpolated] of points) {
    scatter.dot(measured, mapped, interpolated ? { ...style, fill: INTERPOLATED } : style);
  }
  scatter.line(axis.range.map((end) => [end, end]), { stroke: INK });

  const range = [-0.5, bins.length - 0.5];
  const errors = new Chart(byId("errors"), 340,
    { title: "Measured depth, m", range, labels: bins.map((bin) => bin.label) },
    { title: "Error, m (positive is too deep)", range: extent(bins.flatMap((bin) => bin.spread ?? [])) });
  errors.line(range.map((end) => [end, 0]), { stroke: INK });
  bins.forEach(({ spread }, i) => {
    if (!spread) return;
    errors.line([[i, spread[0]], [i, spread[4]]], { stroke: SEA, "stroke-width": 1.5 });
    errors.box(i - 0.2, i + 0.2, spread[1], spread[3], { fill: "#9cc6d8" });
    errors.line([[i - 0.2, spread[2]], [i + 0.2, spread[2]]], { stroke: SEA, "stroke-width": 3 });
  });
}

/** One chart for each scene. */
function drawSpectra(spectra) {
  const scenes = [...new Set(spectra.map((spectrum) => spectrum.scene))];
  const boxes = scenes.map(() => element("div"));
  byId("spectra").replaceChildren(...scenes.map((scene, i) =>
    element("figure", {}, element("figcaption", {}, element("b", {}, scene ?? "")), boxes[i])));
  scenes.forEach((scene, i) => {
    const own = spectra.filter((spectrum) => spectrum.scene === scene);
    const chart = new Chart(boxes[i], 280,
      { title: "Wavelength, nm", range: [400, 700] },
      { title: "Rrs, 1/sr", range: extent(own.flatMap((s) => [...s.measured, ...s.modelled])) });
    const keys = own.map(({ label, wavelengths_nm: wavelengths, measured, modelled }, n) => {
      const colour = SERIES[n % SERIES.length];
      const known = (values) => values.map((v, band) => [wavelengths[band], v]).filter(([, v]) => v !== null);
      if (known(modelled).length) chart.line(known(modelled), { stroke: colour, "stroke-width": 1.8 });
      for (const point of known(measured)) chart.dot(...point, { r: 4, fill: colour, stroke: "#fff" });
      return key({ label, colour });
    });
    boxes[i].append(element("div", { class: "keys" }, ...keys));
  });
}
