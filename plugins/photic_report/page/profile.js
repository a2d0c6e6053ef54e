// The depth profile along a line.

/** Samples at half-pixel steps, in runs that have a depth or share a reason for having none. */
function sampleLine(rasters, along, length) {
  const pixel = rasters.metres[0] / rasters.width;
  const count = Math.max(2, Math.min(Math.ceil((2 * length) / pixel), 6000)), runs = [];
  for (let step = 0, last = -1; step <= count; step++) {
    const index = rasters.index(along(step / count)), depth = rasters.depth[index] ?? NaN;
    if (index === last && !Number.isNaN(depth) && step < count) continue;
    last = index;
    const kind = Number.isNaN(depth) ? rasters.flagsAt(index)[0] ?? null : MAPPED;
    if (runs.at(-1)?.kind !== kind) runs.push({ kind, samples: [] });
    runs.at(-1).samples.push({ at: step / count, depth, sigma: rasters.sigma[index] || 0 });
  }
  return { runs, half: 0.5 / count };
}

/** Draw the profile from `a` to `b`. `point` is told the place under the cursor. */
function drawProfile(rasters, [a, b], point) {
  const along = (share) => mix(a, b, share), metres = Math.hypot(b[0] - a[0], b[1] - a[1]) || 1;
  const { runs, half } = sampleLine(rasters, along, metres);
  const [length, units] = metres > 2000 ? [metres / 1000, "km"] : [metres, "m"];
  const mapped = runs.filter((run) => run.kind === MAPPED), all = mapped.flatMap((run) => run.samples);
  const deepest = extent(all.map((s) => s.depth + s.sigma))[1] || 10;
  const shallowest = extent(all.map((s) => s.depth))[0];
  const chart = new Chart(byId("profile"), 210,
    { title: `Distance from A, ${units}`, range: [0, length], exact: true },
    { title: "Depth, m", range: [shallowest, deepest * 1.04], down: true, exact: true });

  const gaps = runs.filter((run) => run.kind && run.kind !== MAPPED);
  for (const { kind, samples } of gaps) {
    const from = Math.max(samples[0].at - half, 0), to = Math.min(samples.at(-1).at + half, 1);
    chart.box(from * length, to * length, shallowest, deepest * 1.04, { fill: kind.colour, opacity: 0.4 });
  }
  for (const { samples } of mapped) {
    const edge = (sigmas) =>
      samples.map((s) => [s.at * length, Math.max(s.depth + sigmas * s.sigma, shallowest)]);
    chart.line([...edge(-1), ...edge(1).reverse()], { fill: SEA, opacity: 0.18 });
    chart.line(edge(0), { class: "seabed", stroke: SEA, "stroke-width": 1.6, "stroke-linecap": "round" });
  }
  byId("profile").append(
    element("div", { class: "keys" }, ...[...new Set(gaps.map((run) => run.kind))].map(key)));

  const least = Math.min(...all.map((s) => s.depth));
  byId("profile-note").replaceChildren(
    `${fixed(length, units === "km" ? 2 : 0)} ${units}. `,
    all.length ? `Least mapped depth ${fixed(least, 1)} m. The band is ±1σ. ` : "No depths on this line. ",
    element("span", { class: "on-screen" }, "Drag A or B to move it."));

  const cursor = chart.add("path", { stroke: INK, "stroke-dasharray": "3 3" });
  chart.svg.onpointermove = (event) => {
    const frame = chart.svg.getBoundingClientRect();
    const x = ((event.clientX - frame.left) / frame.width) * chart.width;
    const share = Math.max(0, Math.min((x - chart.left) / (chart.right - chart.left), 1));
    cursor.setAttribute("d", `M${chart.x(share * length)} ${chart.top}V${chart.bottom}`);
    point(along(share));
  };
  chart.svg.onpointerleave = () => { cursor.removeAttribute("d"); point(null); };
}
