const design = DATA, counts = design.curve.map((point) => point.count);
const SHADES = { bolted: "violet", moved: "orange", second: "green", fixed: "pink", heads: "pink" };
const MAP_HEIGHT = 500;
const signed = (value) => `${value < 0 ? "" : "+"}${value.toFixed(1)}`;

// `frame` is 0 with no panels and 1 with them.
function showFloor(id, heat, frame) {
  const canvas = byId(id), { at } = floorView(canvas, design.site.view, MAP_HEIGHT);
  const places = design.places.map(({ name, position, margins }) => (
    { name, position, note: signed(margins[frame]), colour: margins[frame] < 0 ? "bad" : "good" }
  ));
  const underneath = (pen) => {
    if (heat === design.maps) stroke(pen, design.contours[frame].flatMap((edge) => [...edge.map(at), null]), "#fff", 1.2);
    for (const { points } of design.pieces) stroke(pen, points.map(at), "#000", 6);
    for (const { points, margins } of design.pieces) stroke(pen, points.map(at), margins[frame] < 0 ? "#ff4d4d" : "#3fe08a", 3.5);
  };
  drawFloor(canvas, design.site, { heat, frame, places, underneath, maxHeight: MAP_HEIGHT, panels: frame ? undefined : [] });
}

function showCurve(id, rules) {
  drawChart(byId(id), {
    series: [{ x: counts, y: design.curve.map((point) => point[id]), colour: "blue", dots: true }],
    rules,
    cursor: design.count,
    height: 240,
    xLabel: (count) => (Number.isInteger(count) ? String(count) : ""),
  });
}

// The plan again, large, with each mount's number and what was kept clear.
function showMounts() {
  const canvas = byId("mounts"), maxHeight = 640, places = design.places.map(({ position }) => ({ position }));
  const { at } = floorView(canvas, design.site.view, maxHeight);
  // Names would hide the numbers, so obstacles are drawn as the map's boxes are.
  const map = [...design.site.map, ...design.site.obstacles.map((obstacle) => obstacle.box)];
  drawFloor(canvas, { ...design.site, map, obstacles: [], docks: [] }, { places, maxHeight });
  const pen = canvas.getContext("2d");
  for (const area of design.keepOut) polygon(pen, rectangleCorners(area).map(at), "#d1242f22", "bad");
  Object.assign(pen, { fillStyle: colour("ink"), strokeStyle: colour("card"), lineWidth: 3, textAlign: "left" });
  design.site.centres.map(at).forEach(([x, y], zone) => {
    pen.strokeText(zone, x + 7, y + 4);
    pen.fillText(zone, x + 7, y + 4);
  });
}

byId("map-note").append(heatLegend(design.maps), `. Mean SNR ${design.height} m above the floor by the built-in model, ` +
  (design.anchored ? "corrected by the log near its routes, " : "") +
  `as drawn and with no errors, for one vehicle that ${design.driving ? "drives" : "stands"}. The thin line is where that mean is ${design.need} dB. ` +
  "Beside each place is its margin in dB. Lanes and routes are red where they fall short, which counts fading too.");
byId("added-note").append(heatLegend(design.gains), ". The second map less the first. The panels cannot give all of it at once.");
byId("worst-legend").append(...design.others.map((other) => legendItem(SHADES[other.kind], other.label)));
keepDrawn(() => {
  showFloor("before", design.maps, 0);
  showFloor("after", design.maps, 1);
  showFloor("added", design.gains, 1);
  showCurve("gain", []);
  showCurve("worst", design.others.map((other) => ({ y: other.worst, colour: SHADES[other.kind] })));
  showMounts();
});
