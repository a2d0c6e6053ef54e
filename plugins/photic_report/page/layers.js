// Unpacks the rasters, and says how each is coloured.

// Even steps along cmocean's `deep` and `matter` (Thyng et al. 2016, MIT licence).
const DEEP = ["#fdfecc", "#c8eab1", "#92d8a4", "#66c2a4", "#52a8a3", "#488e9e",
  "#407598", "#3e5b93", "#41407b", "#382d51", "#281a2c"];
const MATTER = ["#feedb0", "#fac98e", "#f5a773", "#ee855e", "#e26253", "#ce4356",
  "#b32e5f", "#952063", "#721a60", "#4f1652", "#2f0f3e"];
const BOTTOM_COLOURS = ["#e6c35c", "#117733", "#aa4499", "#44474f", "#994f00", "#7fc241", "#3399bb"];
const MAPPED = { label: "With a depth", colour: "#66c2a4" };

/** An element with attributes and children. Strings become text, never markup. */
function element(tag, attributes = {}, ...children) {
  const node = tag.startsWith("svg:")
    ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4))
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const byId = (id) => document.getElementById(id);
const fixed = (value, digits) => value.toFixed(digits).replace("-", "−");
const key = ({ label, colour }) =>
  element("div", {}, element("i", { class: "key", style: `background: ${colour}` }), label);

/** The inverse of `_packed` in _map.py. */
async function unpack({ data, step, lowest }) {
  const text = atob(data);
  const deflated = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) deflated[i] = text.charCodeAt(i);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const values = new Float32Array(bytes.length / 2);
  for (let i = 0, steps = 0; i < values.length; i++) {
    const folded = bytes[i] | (bytes[values.length + i] << 8);
    steps = (steps + ((folded >> 1) ^ -(folded & 1))) & 0xffff;
    values[i] = steps ? lowest + (steps - 1) * step : NaN;
  }
  return values;
}

/** The rasters. A place is [x, y]: metres right and up from the map's lower left corner. */
class Rasters {
  static async load({ map, flags, bottomTypes }) {
    const rasters = Object.assign(new Rasters(), map, { flagKinds: flags });
    rasters.bottomKinds = bottomTypes.map((name, index) => ({
      label: name.replaceAll("_", " "),
      colour: BOTTOM_COLOURS[index % BOTTOM_COLOURS.length],
    }));
    for (const name of ["depth", "sigma", "flags", "bottom", "dates"]) {
      if (map[name]) rasters[name] = await unpack(map[name]);
    }
    rasters.dates = rasters.dates?.map((count) => count || NaN);
    return rasters;
  }

  /** The place at fractions of the way across and down the map. */
  place(across, down) {
    return [across * this.metres[0], (1 - down) * this.metres[1]];
  }

  fractions([x, y]) {
    return [x / this.metres[0], 1 - y / this.metres[1]];
  }

  /** The index of the pixel at a place, or -1 off the map. */
  index(place) {
    const [across, down] = this.fractions(place);
    if (!(across >= 0 && across < 1 && down >= 0 && down < 1)) return -1;
    return Math.floor(down * this.height) * this.width + Math.floor(across * this.width);
  }

  lonLat(place) {
    const last = this.lon.length - 1;
    const [u, v] = this.fractions(place).map((fraction) => fraction * last);
    const [col, row] = [u, v].map((at) => Math.max(0, Math.min(Math.floor(at), last - 1)));
    const along = (line) => line[col] + (line[col + 1] - line[col]) * (u - col);
    return [this.lon, this.lat].map(
      (lattice) => along(lattice[row]) + (along(lattice[row + 1]) - along(lattice[row])) * (v - row));
  }

  flagsAt(index) {
    return this.flagKinds.filter((kind) => this.flags[index] & kind.bit);
  }

  /** A picture of one layer. `colour` gives [r, g, b] for a value, and is asked once for each. */
  paint(values, colour) {
    const canvas = element("canvas", { width: this.width, height: this.height });
    const image = new ImageData(this.width, this.height);
    const pixels = new Uint32Array(image.data.buffer);
    const known = new Map();
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (Number.isNaN(value)) continue;
      if (!known.has(value)) {
        known.set(value, new Uint32Array(new Uint8ClampedArray([...colour(value), 255]).buffer)[0]);
      }
      pixels[i] = known.get(value);
    }
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas.toDataURL();
  }
}

const rgb = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
const mix = (from, to, share) => from.map((value, i) => value + (to[i] - value) * share);

function shade(stops, fraction) {
  const at = Math.max(0, Math.min(fraction, 1)) * (stops.length - 1);
  const below = Math.min(Math.floor(at), stops.length - 2);
  return mix(rgb(stops[below]), rgb(stops[below + 1]), at - below);
}

/** The multiple of `step` that all but the highest hundredth of some values lie below. */
function scaleEnd(values, step) {
  const sample = values.filter((value, i) => i % 7 === 0 && !Number.isNaN(value)).sort();
  return step * Math.max(1, Math.ceil((sample[Math.floor(sample.length * 0.99)] || 0) / step));
}

/** A layer on a colour scale whose end the reader can move. */
function scaledLayer(rasters, { title, note, values, stops, step }) {
  let end = scaleEnd(values, step);
  const most = Math.max(2 * end, 4 * step);
  return {
    picture: () => rasters.paint(values, (value) => shade(stops, value / end)),
    legend(repaint) {
      const ticks = element("div", { class: "ticks" });
      const label = () => ticks.replaceChildren(
        ...[0, end / 2, `${end}+`].map((tick) => element("span", {}, tick)));
      const range = { type: "range", min: step / 5, max: most, step: step / 5, value: end };
      const slider = element("input", range);
      slider.oninput = () => { end = Number(slider.value); label(); };
      slider.onchange = repaint;
      label();
      return [
        element("b", {}, title),
        element("div", { class: "ramp", style: `background: linear-gradient(90deg, ${stops})` }),
        ticks,
        element("small", {}, `${note} Grey has no depth.`),
        element("label", {}, element("small", {}, "End of the scale"), slider),
      ];
    },
  };
}

/** The layers by name. Each gives a picture, and the elements of its legend. */
function describeLayers(rasters) {
  const layers = {
    "True colour": {
      picture: () => rasters.trueColour,
      legend: () => [element("b", {}, "True colour"),
        element("small", { class: "name" }, `${rasters.shownScene}, brightened to show the seabed.`)],
    },
    Depth: scaledLayer(rasters, {
      title: "Depth, m", note: `Datum: ${byId("datum").textContent}.`,
      values: rasters.depth, stops: DEEP, step: 5,
    }),
    Uncertainty: scaledLayer(rasters, {
      title: "Uncertainty σ, m", note: "One standard deviation of the total error.",
      values: rasters.sigma, stops: MATTER, step: 1,
    }),
    Flags: {
      picture: () => rasters.paint(rasters.flags,
        (bits) => rgb((rasters.flagKinds.find((kind) => bits & kind.bit) ?? MAPPED).colour)),
      legend: () => [element("b", {}, "Why a pixel is blank or suspect"),
        ...[{ ...MAPPED, label: "No flag" }, ...rasters.flagKinds.filter((kind) => kind.count)].map(key)],
    },
  };
  if (!rasters.shownScene) delete layers["True colour"];
  if (rasters.bottom) {
    const colour = (code) => rgb(rasters.bottomKinds[Math.floor(code / 101)].colour);
    layers.Bottom = {
      picture: () => rasters.paint(rasters.bottom,
        (code) => mix([255, 255, 255], colour(code), (code % 101) / 100)),
      legend: () => [element("b", {}, "Commonest bottom type"), ...rasters.bottomKinds.map(key),
        element("small", {}, "Paler is more mixed. This is no habitat survey: three or four bands tell "
          + "sand from darker seabed, but not one dark type from another.")],
    };
  }
  if (rasters.dates) {
    const most = rasters.dates.reduce((high, count) => (count > high ? count : high), 2);
    layers.Dates = {
      picture: () => rasters.paint(rasters.dates, (count) => shade(DEEP, (count - 1) / (most - 1))),
      legend: () => [element("b", {}, "Dates behind each depth"),
        element("div", { class: "ramp", style: `background: linear-gradient(90deg, ${DEEP})` }),
        element("div", { class: "ticks" }, element("span", {}, 1), element("span", {}, most)),
        element("small", {}, "A depth from one date has no other to check it.")],
    };
  }
  return layers;
}
