// What lies on the floor under the panels: lanes, and beams. A beam is geometry, and no measure of signal.
const BEAM_COLOURS = 5, LONGEST_FOOTPRINT = 2.2, SMALLEST_HEAD = 6.5;

// The colour of the beams that serve the receiver with this index.
const beamColour = (index) => `beam${index % BEAM_COLOURS}`;

function drawLanes({ pen, at, scale }, site, onHeat) {
  pen.save();
  pen.lineCap = "round";
  for (const { points } of site.lanes) {
    if (!onHeat) stroke(pen, points.map(at), "lane", Math.max(5, 1.3 * scale)); // it would falsify a map's colours
    stroke(pen, points.map(at), onHeat ? "#fffa" : "off", onHeat ? 1.5 : 0.8, [7, 9]);
  }
  pen.restore();
}

// In metres, from each fixed mount to where it mirrors the access point.
function drawFixedBeams({ pen }, site, panels) {
  Object.assign(pen, { fillStyle: colour("blue"), globalAlpha: Math.min(0.13, 0.8 / Math.sqrt(panels.length)) });
  panels.forEach((panel, zone) => {
    if (!site.spots[zone] || panel.head) return;
    const [x, y] = site.centres[zone], [sx, sy] = site.spots[zone], away = Math.atan2(sy - y, sx - x);
    pen.beginPath();
    pen.moveTo(x, y);
    pen.arc(sx, sy, 0.55, away - Math.PI / 2, away + Math.PI / 2);
    pen.fill();
  });
}

// In metres, from each head to its footprint. One with no colour serves nobody, and is only outlined.
function drawHeadBeams({ pen, scale }, site, panels, onHeat) {
  const heads = panels.flatMap(({ head }, zone) => (head?.spot ? [{ ...head, ...beamShape(site, zone, head.spot) }] : []));
  Object.assign(pen, { lineWidth: 1 / scale, strokeStyle: colour(onHeat ? "#fff" : "off"), globalAlpha: 0.55 });
  pen.setLineDash([2 / scale, 3 / scale]);
  for (const { centre, spot, footprint } of heads.filter((head) => !head.colour)) {
    pen.beginPath();
    pen.ellipse(...footprint, -Math.PI, Math.PI);
    if (Math.hypot(spot[0] - centre[0], spot[1] - centre[1]) > footprint[2]) pen.lineTo(...centre);
    pen.stroke();
  }
  pen.setLineDash([]);
  for (const { centre, spot, footprint, colour: name } of heads.filter((head) => head.colour)) {
    // Many beams on one receiver must not add up to a blot.
    const shade = colour(name), share = Math.min(1, 2 / Math.sqrt(heads.filter((head) => head.colour === name).length));
    const [, , along, across, heading] = footprint, length = Math.hypot(spot[0] - centre[0], spot[1] - centre[1]);
    const touch = Math.acos(Math.min(1, along / length)); // where the beam's edges meet its footprint
    pen.beginPath();
    if (length > along) pen.moveTo(...centre);
    pen.ellipse(...spot, along, across, heading, touch - Math.PI, Math.PI - touch);
    pen.closePath();
    const fading = pen.createLinearGradient(...centre, ...spot);
    fading.addColorStop(0, `${shade}c0`);
    fading.addColorStop(1, `${shade}38`);
    Object.assign(pen, { fillStyle: fading, strokeStyle: onHeat ? "#fff" : shade, globalAlpha: 0.8 * share }).fill();
    Object.assign(pen, { globalAlpha: (onHeat ? 0.8 : 0.3) * share }).stroke();
    pen.beginPath();
    pen.ellipse(...footprint, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: shade, globalAlpha: 0.25 * share }).fill();
    Object.assign(pen, { globalAlpha: 0.7 * share }).stroke();
  }
}

// The footprint is the arguments of `ellipse`. A beam widens with range, and a flat one falls long.
function beamShape({ centres, beam }, zone, spot) {
  const [x, y, z] = centres[zone], drop = Math.max(z - beam.height, 0.1), range = Math.hypot(spot[0] - x, spot[1] - y, drop);
  const across = beam.radius + beam.growth * range, along = across * Math.min(range / drop, LONGEST_FOOTPRINT);
  return { centre: [x, y], footprint: [...spot, along, across, Math.atan2(spot[1] - y, spot[0] - x)] };
}

// The direction on the screen in which the beams that are on a place leave it clear, or null if none is.
function sideClearOfBeams({ at }, site, panels, position) {
  const [x, y] = at(position), sum = [0, 0];
  panels.forEach(({ head }, zone) => {
    if (!head?.spot || !head.colour) return;
    const [hx, hy] = at(site.centres[zone]), miss = Math.hypot(head.spot[0] - position[0], head.spot[1] - position[1]);
    const weight = Math.exp(-((miss / 3) ** 2)) / (Math.hypot(x - hx, y - hy) || 1); // smooth, so that a label never flickers
    sum[0] += weight * (x - hx);
    sum[1] += weight * (y - hy);
  });
  return Math.hypot(...sum) > 0.05 ? sum.map((part) => part / Math.hypot(...sum)) : null;
}

// A head is round, and its panel a bar across the way that it faces.
function drawHead({ pen, at, scale }, [x, y], room, pan, shade) {
  const side = Math.max(room, SMALLEST_HEAD / scale);
  disc(pen, at([x, y]), 0.55 * side * scale, shade, "#000b", 1);
  if (!Number.isFinite(pan)) return;
  const bar = [x + 0.5 * side * Math.cos(pan), y + 0.5 * side * Math.sin(pan), pan, 0.34 * side, 1.7 * side];
  polygon(pen, boxCorners(bar).map(at), "panel", "#000b");
}
