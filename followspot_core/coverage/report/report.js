const found = DATA, picture = new Image();
// Each band starts this many dB from the requirement. Warm colours are under it, and cool ones over.
const BANDS = [[-Infinity, "#a50f15"], [-10, "#ef4b2c"], [-5, "#fdae4b"], [0, "#8fd0e8"], [5, "#3f97d0"], [10, "#2461b0"]];
const shadeOf = (level) => (level === null ? "off" : BANDS.findLast(([from]) => level >= found.required + from)[1]);
const dbm = (offset) => +(found.required + offset).toFixed(1);

function drawPlan({ pen, at, inMetres }) {
  polygon(pen, rectangleCorners(found.view).map(at), "floor", "line");
  inMetres(() => {
    for (const box of found.boxes) polygon(pen, boxCorners(box), "solid");
    if (!picture.naturalWidth) return;
    const [x, y, yaw] = found.map.origin;
    pen.translate(x, y);
    pen.rotate(yaw);
    pen.globalAlpha = 0.7;
    pen.drawImage(picture, 0, 0, ...found.map.size);
  });
}

// Each waypoint colours its half of each edge. The weakest are drawn last, so that nothing hides them.
function drawLevels({ pen, at }, width) {
  const lines = new Map([...BANDS.map(([, shade]) => shade).reverse(), "off"].map((shade) => [shade, []]));
  const points = found.points.map(at), add = (i, [x, y]) => lines.get(shadeOf(found.levels[i])).push(points[i], [x + 0.01, y], null);
  points.forEach((point, i) => add(i, point));
  for (const edge of found.edges) {
    const middle = [0, 1].map((k) => (points[edge[0]][k] + points[edge[1]][k]) / 2);
    for (const i of edge) add(i, middle);
  }
  for (const [shade, line] of lines) stroke(pen, line, shade, width);
}

function drawRoutes() {
  const view = floorView(byId("routes"), found.view, 680), { pen, at } = view;
  const width = Math.max(2, Math.min(7, 0.5 * view.scale));
  drawPlan(view);
  pen.lineCap = "round";
  for (const points of found.weak) stroke(pen, points.map(at), "ink", width + 9);
  for (const points of found.weak) stroke(pen, points.map(at), "card", width + 6);
  drawLevels(view, width);
  for (const { position } of found.docks) disc(pen, at(position), 9, null, "off", 1.2);
  for (const point of found.handovers) disc(pen, at(point), 4.5, "violet", "card");
  for (const [x, y] of found.gaps.flat().map(at)) {
    const cross = [[x - 4, y - 4], [x + 4, y + 4], null, [x - 4, y + 4], [x + 4, y - 4]];
    stroke(pen, cross, "card", 4.5);
    stroke(pen, cross, "ink", 2);
  }
  for (const [x, y] of found.accessPoints.map(({ position }) => at(position))) {
    polygon(pen, [[x, y - 8], [x + 7, y + 5], [x - 7, y + 5]], "pink", "card", 1.5);
  }
  const named = (things, strong) => things.map(({ name, position }) => ({ text: shortened(name), point: at(position), strong }));
  const numbered = found.weak.slice(0, 100).map((points, i) => ({ name: String(i + 1), position: points[points.length >> 1] }));
  drawLabels(view, [...named(numbered, true), ...named(found.accessPoints, true), ...named(found.docks, false)], false);
  drawScale(view);
}

function drawShares() {
  const levels = found.levels.filter((level) => level !== null).sort((a, b) => a - b);
  const [low, high] = extent([levels[0], levels.at(-1), found.required], 2);
  const x = Array.from({ length: 121 }, (_, i) => low + ((high - low) * i) / 120);
  drawChart(byId("shares"), {
    series: [{ x, y: x.map((at) => (100 * levels.filter((level) => level >= at).length) / levels.length), colour: "blue" }],
    bands: [{ from: low, to: found.required }],
    cursor: found.required,
    yRange: [0, 100],
    height: 220,
    xLabel: (level) => `${level} dBm`,
    yLabel: (share) => `${share}%`,
  });
}

BANDS.forEach(([from, shade], i) => {
  const text = i === 0 ? `under ${dbm(BANDS[1][0])}` : i === BANDS.length - 1 ? `over ${dbm(from)}` : `${dbm(from)} to ${dbm(BANDS[i + 1][0])}`;
  if (from === 0) byId("scale").append(element("strong", { textContent: `| required: ${found.required} dBm |` }));
  byId("scale").append(element("span", {}, element("span", { className: "swatch", style: `background: ${shade}` }), text));
});
byId("marks").append(
  element("span", { textContent: "Outlined and numbered: a weak stretch" }),
  ...(found.gaps.length ? [element("span", { textContent: "× the start or end of a gap" })] : []),
  ...(found.levels.includes(null) ? [legendItem("off", "driven, and never heard")] : []),
  ...(found.handovers.length ? [legendItem("violet", "a handover")] : []),
  element("span", { textContent: "Blank floor was not driven." }),
);
picture.onload = drawRoutes;
if (found.map) picture.src = found.map.url;
keepDrawn(() => {
  drawRoutes();
  drawShares();
});
