const RAMP = [[22, 14, 56], [42, 62, 124], [30, 130, 140], [130, 200, 100], [250, 240, 130]];
const FLOOR_MARGIN = 12, SCALE_BAR = 16, LONGEST_LABEL = 28;
const heatLevels = new WeakMap(), mapOutlines = new WeakMap();

// The floor plan of a `site_json`, seen from above. All of the scene is optional:
//   heat, frame  a `heat_json`, and which of its maps lies under the plan
//   panels       [{offset, colour, head}] by zone, in metres from slot 0; [] draws none
//                A head is {pan, spot, colour}: where its beam falls, and the `beamColour` of whom it serves
//   vehicles     [{name, pose, size, route, stop}]
//   places       [{name, position, colour, note}] dots, such as receivers
//   marked       a zone to ring
//   underneath   a function of the pen, which draws on the floor, under all that has a name
// Returns the function from a pixel's offsetX and offsetY to the zone there, or -1.
function drawFloor(canvas, site, { heat, frame = 0, panels, vehicles = [], places = [], marked = -1, underneath, maxHeight = 500 } = {}) {
  panels ??= site.centres.map(() => ({}));
  const view = floorView(canvas, site.view, maxHeight, panels.some((panel) => panel.head) ? 260 : 130), { pen, at } = view, labels = [];
  polygon(pen, rectangleCorners(site.walls ?? site.ceiling).map(at), "floor", "line");
  view.inMetres(() => {
    if (heat) pen.drawImage(heatImage(heat, frame), heat.area[0], heat.area[1], heat.area[2] - heat.area[0], heat.area[3] - heat.area[1]);
    Object.assign(pen, { fillStyle: colour("solid"), strokeStyle: colour("solid"), lineWidth: 0.6 / view.scale });
    pen.fill(mapOutline(site));
    pen.stroke(mapOutline(site)); // so that a wall of one cell shows at any scale
  });
  if (site.walls) polygon(pen, rectangleCorners(site.walls).map(at), null, "wall", 2.5);
  drawLanes(view, site, Boolean(heat));
  for (const { box } of site.obstacles) polygon(pen, boxCorners(box).map(at), "solid");
  underneath?.(pen);
  const faint = heat ? "#fff7" : "off";
  if (!heat) view.inMetres(() => drawFixedBeams(view, site, panels));
  view.inMetres(() => drawHeadBeams(view, site, panels, Boolean(heat)));
  // Names of what never moves lie under all that does.
  const named = new Set(places.map((place) => place.name));
  const names = drawLabels(view, [
    ...site.docks.filter((dock) => !named.has(dock.name)).map((dock) => ({ text: shortened(dock.name), point: at(dock.position) })),
    ...site.obstacles.map(({ name, box }) => ({ text: shortened(name), point: [at(box)[0], Math.min(...boxCorners(box).map((c) => at(c)[1])) + 8] })),
  ], Boolean(heat), site.centres.slice(0, panels.length).map(at));
  for (const dock of site.docks) disc(pen, at(dock.position), 8, null, faint, 1.2);
  for (const { pose, route, stop } of vehicles) {
    if (route) stroke(pen, route.map(at), faint, 1, [3, 4]);
    if (stop) stroke(pen, [at(pose), at(stop)], "vehicle", 1.5, [4, 4]);
    if (stop) disc(pen, at(stop), 3, null, "vehicle");
  }
  for (const { pose, size } of vehicles) {
    const grown = Math.max(1, 12 / (size[0] * view.scale));
    const [a, b, c, d] = boxCorners([...pose, size[0] * grown, size[1] * grown]).map(at);
    polygon(pen, [a, b, c, d], "vehicle", "#000a");
    stroke(pen, [a, b], "ink", 2); // its front
  }
  const drawn = drawPanels(view, site, panels, faint);
  if (drawn[marked]) disc(pen, drawn[marked], 12, null, "ink", 2);
  for (const [x, y] of site.access_points.map((a) => at(a.position))) polygon(pen, [[x, y - 8], [x + 7, y + 5], [x - 7, y + 5]], "pink", "card", 1.5);
  for (const place of places) {
    disc(pen, at(place.position), 5.5, place.colour ?? "good", "#fff");
    const name = shortened(place.name ?? "");
    if (name) labels.push({ text: place.note ? `${name}  ${place.note}` : name, point: at(place.position), strong: true, side: sideClearOfBeams(view, site, panels, place.position) });
  }
  for (const a of site.access_points) labels.push({ text: shortened(a.name), point: at(a.position), strong: true });
  for (const v of vehicles) if (!named.has(v.name)) labels.push({ text: shortened(v.name), point: at(v.pose), strong: true });
  drawLabels(view, labels, Boolean(heat), [...drawn, ...names]);
  drawScale(view);
  return (px, py) => {
    const distances = drawn.map(([sx, sy]) => Math.hypot(sx - px, sy - py)), least = Math.min(...distances);
    return least < 16 ? distances.indexOf(least) : -1;
  };
}

// The colour scale of a `heat_json`.
function heatLegend(heat) {
  const ramp = element("span", { className: "ramp", style: `background: linear-gradient(90deg, ${RAMP.map((c) => `rgb(${c})`)})` });
  return element("span", {}, `${heat.low} dB`, ramp, `${heat.high} dB`);
}

// A long hall is turned upright on a narrow screen, where it would be a strip under `thinnest` pixels high.
function floorView(canvas, [x0, y0, x1, y1], maxHeight, thinnest = 130) {
  const width = canvas.clientWidth, room = Math.max(width - 2 * FLOOR_MARGIN, 1);
  const fit = (across, down) => Math.min(room / across, maxHeight / down);
  const turned = width < 600 && fit(x1 - x0, y1 - y0) * (y1 - y0) < thinnest && fit(y1 - y0, x1 - x0) > 1.3 * fit(x1 - x0, y1 - y0);
  const [across, down] = turned ? [y1 - y0, x1 - x0] : [x1 - x0, y1 - y0], scale = fit(across, down);
  const left = (width - across * scale) / 2, height = Math.ceil(down * scale) + 2 * FLOOR_MARGIN + SCALE_BAR;
  const [a, b, c, d, e, f] = turned
    ? [0, scale, scale, 0, left - y0 * scale, FLOOR_MARGIN - x0 * scale]
    : [scale, 0, 0, -scale, left - x0 * scale, FLOOR_MARGIN + y1 * scale];
  const pen = blank(canvas, height);
  const inMetres = (draw) => {
    pen.save();
    pen.transform(a, b, c, d, e, f);
    pen.beginPath();
    pen.rect(x0, y0, x1 - x0, y1 - y0);
    pen.clip();
    draw();
    pen.restore();
  };
  return { pen, scale, width, height, left, turned, inMetres, at: ([x, y]) => [a * x + c * y + e, b * x + d * y + f] };
}

const rectangleCorners = ([x0, y0, x1, y1]) => [[x0, y0], [x1, y0], [x1, y1], [x0, y1]];
const shortened = (name) => (name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name);

function boxCorners([x, y, yaw, length, width]) {
  const [cos, sin] = [Math.cos(yaw) / 2, Math.sin(yaw) / 2];
  return [[1, 1], [1, -1], [-1, -1], [-1, 1]].map(([a, b]) => [x + a * length * cos - b * width * sin, y + a * length * sin + b * width * cos]);
}

function mapOutline(site) {
  if (!mapOutlines.has(site)) {
    const outline = new Path2D();
    for (const corners of site.map.map(boxCorners)) {
      outline.moveTo(...corners[3]);
      for (const corner of corners) outline.lineTo(...corner);
    }
    mapOutlines.set(site, outline);
  }
  return mapOutlines.get(site);
}

function heatImage(heat, frame) {
  if (!heatLevels.has(heat)) heatLevels.set(heat, Uint8Array.from(atob(heat.levels), (c) => c.charCodeAt(0)));
  const cells = heat.columns * heat.rows, first = Math.min(frame, heat.frames - 1) * cells;
  const image = new ImageData(heat.columns, heat.rows);
  heatLevels.get(heat).subarray(first, first + cells).forEach((level, cell) => {
    const along = (level / 256) * (RAMP.length - 1), i = Math.floor(along);
    image.data.set([...RAMP[i].map((value, k) => value + (RAMP[i + 1][k] - value) * (along - i)), 255], 4 * cell);
  });
  const canvas = element("canvas", { width: heat.columns, height: heat.rows });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

// Each panel in the outline of its travel, enlarged to be seen. A tick shows where a tilted one faces.
function drawPanels(view, site, panels, faint) {
  const { pen, at, scale } = view;
  const zoom = Math.max(1, Math.min(0.5 * site.room, 30 / scale) / Math.max(...site.span, 1e-9));
  const side = Math.max(3.5, Math.min(11, (site.room * scale) / 3)) / scale;
  return panels.map((panel, zone) => {
    if (panel.head) {
      drawHead(view, site.centres[zone], side, panel.head.pan, panel.colour ?? "panel");
      return at(site.centres[zone]);
    }
    const [cx, cy] = site.centres[zone], [nx, ny] = site.normals[zone], tilted = Math.hypot(nx, ny) > 0.02;
    const [x, y] = [cx, cy].map((centre, k) => centre + (panel.offset ? (panel.offset[k] - site.span[k] / 2) * zoom : 0));
    pen.globalAlpha = 0.6;
    polygon(pen, boxCorners([cx, cy, 0, site.span[0] * zoom, site.span[1] * zoom]).map(at), null, faint);
    pen.globalAlpha = 1;
    if (tilted) stroke(pen, [at([x, y]), at([x + 1.7 * side * nx, y + 1.7 * side * ny])], panel.colour ?? faint, 1.5);
    polygon(pen, boxCorners([x, y, tilted ? Math.atan2(ny, nx) : 0, side, side]).map(at), panel.colour ?? "panel", "#000b");
    return at([x, y]);
  });
}

// In order of importance, each where it covers no other, and if possible none of the points to
// `avoid`, unless it has a `side` to go to. One that finds no place is left out. Returns the places
// taken, as points to avoid.
function drawLabels({ pen, width, height }, labels, onHeat, avoid = []) {
  const taken = [];
  for (const { text, point: [x, y], strong, side } of labels) {
    if (x < 0 || x > width || y < 0 || y > height) continue;
    const half = pen.measureText(text).width / 2 + 5;
    const steps = strong ? [[0, 21], [0, -21], [half / 2, 23], [half / 2, -23], [0, 40], [0, -40], [half + 26, 4]] : [[0, -18], [0, 20], [half + 10, 0], [half + 10, -18], [half + 10, 18]];
    if (side) steps.unshift([side[0] * (half + 22), side[1] * 36]);
    const clear = ([cx, cy], others) => others.every(([ox, oy, oh = 10]) => Math.abs(ox - cx) > oh + half || Math.abs(oy - cy) > 18);
    const free = steps.map(([dx, dy]) => [Math.min(Math.max(x + dx, half), width - half), y + dy])
      .filter((place) => place[1] > 8 && place[1] < height - SCALE_BAR - 8 && clear(place, taken));
    if (!free.length) continue;
    const [cx, cy] = free.find((place) => side || clear(place, avoid)) ?? free[0];
    taken.push([cx, cy, half]);
    pen.beginPath();
    pen.rect(cx - half, cy - 9, 2 * half, 18);
    pen.globalAlpha = strong || onHeat ? 0.85 : 0;
    paint(pen, "card", strong && "line", 1);
    Object.assign(pen, { globalAlpha: 1, textAlign: "center", fillStyle: colour(strong ? "ink" : "quiet") });
    pen.fillText(text, cx, cy + 4);
  }
  return taken;
}

function drawScale({ pen, scale, height, left, turned }) {
  const metres = ticks(0, 200 / scale, 4)[1] ?? 1, y = height - 7, end = left + metres * scale;
  stroke(pen, [[left, y - 4], [left, y], [end, y], [end, y - 4]], "quiet");
  Object.assign(pen, { textAlign: "left", fillStyle: colour("quiet") });
  pen.fillText(`${metres} m${turned ? ", x runs down" : ""}`, end + 6, y + 2);
}
