"use strict";
// Names come from the site file: they go through textContent or fillText, never through markup.
const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("data").textContent);
const levels = Uint8Array.from(atob(run.maps.levels), (c) => c.charCodeAt(0));
const RAMP = [[22, 14, 56], [42, 62, 124], [30, 130, 140], [130, 200, 100], [250, 240, 130]];
const CHART = { left: 48, right: 10, top: 10, bottom: 26, height: 300 };
const slider = byId("time"), chooser = byId("receiver"), last = run.times.length - 1;
const hidden = new Set(["reactive"].filter(() => run.policies.length > 2)), readouts = {};
const colourOf = (policy) => getComputedStyle(document.body).getPropertyValue(`--${policy}`);
let timer = null;

function rampColour(level) {
  const at = (level / 256) * (RAMP.length - 1), i = Math.floor(at);
  return RAMP[i].map((value, k) => value + (RAMP[i + 1][k] - value) * (at - i));
}

function blank(canvas, height) {
  const ratio = window.devicePixelRatio || 1, pen = canvas.getContext("2d");
  canvas.style.height = `${height}px`;
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = height * ratio;
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui, sans-serif";
  return pen;
}

function stroke(pen, points, colour, width = 1, dash = []) {
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
  pen.setLineDash(dash);
  pen.stroke();
  pen.setLineDash([]);
}

function label(pen, text, [x, y], width) {
  const half = Math.min(pen.measureText(text).width, 200) / 2;
  const at = [Math.min(Math.max(x, half + 2), width - half - 2), Math.max(y, 12)];
  Object.assign(pen, { textAlign: "center", strokeStyle: "#000c", lineWidth: 3, fillStyle: "#fff" });
  pen.strokeText(text, ...at, 200);
  pen.fillText(text, ...at, 200);
}

function mapImage(moment) {
  const { columns, rows, every } = run.maps, cells = columns * rows;
  const first = Math.min(Math.round(moment / every), levels.length / cells - 1) * cells;
  const image = new ImageData(columns, rows);
  for (let cell = 0; cell < cells; cell++) {
    const flipped = (rows - 1 - Math.floor(cell / columns)) * columns + (cell % columns);
    image.data.set([...rampColour(levels[first + cell]), 255], 4 * flipped);
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function drawPanels(pen, at, scale, moment) {
  const room = Math.min(run.size[0] / run.zones[0], run.size[1] / run.zones[1]);
  const zoom = Math.max(1, (0.45 * room) / Math.max(...run.span, 1e-9));
  const now = run.offsets[moment], before = run.offsets[Math.max(moment - 1, 0)];
  const side = Math.max(2, Math.min(8, (room * scale) / 4));
  run.firstSlots.forEach((first, m) => {
    const place = (offset) => at(first.map((v, k) => v + run.span[k] / 2 + (offset[k] - run.span[k] / 2) * zoom));
    const [w, h] = run.span, offset = now.slice(2 * m, 2 * m + 2), [x, y] = place(offset);
    stroke(pen, [[0, 0], [w, 0], [w, h], [0, h], [0, 0]].map(place), "#fff6");
    const moving = offset.some((value, k) => value !== before[2 * m + k]);
    Object.assign(pen, { fillStyle: moving ? "#ff8c1a" : "#fff", strokeStyle: "#000" });
    pen.fillRect(x - side / 2, y - side / 2, side, side);
    pen.strokeRect(x - side / 2, y - side / 2, side, side);
  });
}

function drawFloor(moment) {
  const canvas = byId("floor"), full = canvas.clientWidth;
  const scale = Math.min(full / run.size[0], 480 / run.size[1]);
  const [width, height] = run.size.map((metres) => metres * scale), left = (full - width) / 2;
  const pen = blank(canvas, height), names = [];
  const at = ([x, y]) => [left + (x - run.origin[0]) * scale, height - (y - run.origin[1]) * scale];
  const box = (name, [x, y, yaw], [length, breadth], colour) => {
    const [cos, sin] = [Math.cos(yaw) / 2, Math.sin(yaw) / 2];
    const corners = [[1, 1], [1, -1], [-1, -1], [-1, 1], [1, 1]].map(([a, b]) =>
      at([x + a * length * cos - b * breadth * sin, y + a * length * sin + b * breadth * cos]));
    stroke(pen, corners, "#000", 2);
    pen.fillStyle = colour;
    pen.fill();
    names.push([name, [at([x, y])[0], Math.min(...corners.map((c) => c[1])) - 5]]);
  };
  const dot = (name, point, colour) => {
    const [x, y] = at(point);
    pen.beginPath();
    pen.arc(x, y, 5, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: colour, strokeStyle: "#fff", lineWidth: 1.5 });
    pen.fill();
    pen.stroke();
    if (name) names.push([name, [x, y + 18]]);
  };
  pen.drawImage(mapImage(moment), left, 0, width, height);
  for (const o of run.obstacles) box(o.name, o.pose, o.size, "#6e7781");
  for (const v of run.vehicles) stroke(pen, v.poses.map(at), "#fff5", 1, [3, 4]);
  for (const v of run.vehicles) box(v.name, v.poses[moment], v.size, "#9ecbff");
  drawPanels(pen, at, scale, moment);
  dot("controller", run.controller, "#000");
  for (const r of run.receivers) {
    const out = r.snr[run.shown][moment] < r.outage;
    dot(r.fixed ? r.name : "", r.points[moment], out ? "#e5202e" : "#0a7d3b");
  }
  for (const [name, place] of names) label(pen, name, place, full);
}

function ticks(low, high, most) {
  const rough = Math.max(high - low, 1e-9) / most, unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => unit * factor >= rough), values = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) values.push(+(n * step).toPrecision(9));
  return values;
}

function drawChart(moment) {
  const canvas = byId("chart"), pen = blank(canvas, CHART.height), receiver = run.receivers[chooser.value];
  const right = canvas.clientWidth - CHART.right, bottom = CHART.height - CHART.bottom;
  const policies = run.policies.filter((policy) => !hidden.has(policy));
  const values = [receiver.outage, ...policies.flatMap((policy) => receiver.snr[policy])];
  const high = Math.max(...values) + 2, low = Math.max(Math.min(...values) - 2, Math.min(high - 50, receiver.outage - 2));
  const x = (t) => CHART.left + ((t - run.times[0]) / (run.times[last] - run.times[0] || 1)) * (right - CHART.left);
  const y = (snr) => bottom - ((Math.max(snr, low) - low) / (high - low)) * (bottom - CHART.top);
  pen.fillStyle = "#eef1f4";
  for (let i = 0; i < last; i++) {
    if (receiver.stopped[i]) pen.fillRect(x(run.times[i]), CHART.top, x(run.times[i + 1]) - x(run.times[i]) + 1, bottom - CHART.top);
  }
  Object.assign(pen, { fillStyle: "#57606a", textAlign: "right" });
  for (const snr of ticks(low, high, 7)) {
    stroke(pen, [[CHART.left, y(snr)], [right, y(snr)]], "#d8dee4");
    pen.fillText(`${snr} dB`, CHART.left - 5, y(snr) + 4);
  }
  for (const t of ticks(run.times[0], run.times[last], right / 90)) pen.fillText(`${t} s`, x(t) + 10, bottom + 17);
  // The policy that the page is about goes on top.
  for (const policy of policies.sort((a, b) => (a === run.shown) - (b === run.shown))) {
    const points = receiver.snr[policy].map((snr, i) => [x(run.times[i]), y(snr)]);
    stroke(pen, points, colourOf(policy), policy === run.shown ? 1.6 : 0.8);
  }
  stroke(pen, [[CHART.left, y(receiver.outage)], [right, y(receiver.outage)]], "#1c2128", 1, [5, 4]);
  stroke(pen, [CHART.top, bottom].map((v) => [x(run.times[moment]), v]), "#1c2128");
  for (const policy of run.policies) readouts[policy].textContent = `${receiver.snr[policy][moment].toFixed(1)} dB`;
}

function draw() {
  const moment = Number(slider.value);
  byId("clock").textContent = `${run.times[moment].toFixed(1)} s`;
  drawFloor(moment);
  drawChart(moment);
}

function addToLegend(policy) {
  const [item, tick, readout] = ["label", "input", "output"].map((tag) => document.createElement(tag));
  Object.assign(tick, { type: "checkbox", checked: !hidden.has(policy), id: `show-${policy}` });
  tick.addEventListener("change", () => {
    hidden[tick.checked ? "delete" : "add"](policy);
    draw();
  });
  readout.id = `snr-${policy}`;
  readouts[policy] = readout;
  item.style.color = item.style.accentColor = colourOf(policy);
  item.append(tick, policy, readout);
  byId("legend").append(item);
}

function togglePlay() {
  const advance = () => {
    slider.value = (Number(slider.value) + 1) % (last + 1);
    draw();
  };
  timer = timer ? clearInterval(timer) : setInterval(advance, 40);
  byId("play").textContent = timer ? "Pause" : "Play";
}

slider.max = last;
run.receivers.forEach((receiver, index) => chooser.add(new Option(receiver.name, index)));
run.policies.forEach(addToLegend);
byId("low").textContent = `${run.maps.low} dB`;
byId("high").textContent = `${run.maps.high} dB.`;
byId("ramp").style.background = `linear-gradient(90deg, ${RAMP.map((c) => `rgb(${c})`)})`;
const mapSeconds = run.times[Math.min(run.maps.every, last)] - run.times[0];
byId("map-note").textContent = `Modelled mean SNR ${run.maps.height} m above the floor under "${run.shown}", ` +
  `every ${mapSeconds.toFixed(1)} s. A focus is narrower than the map's cells.`;
byId("chart").addEventListener("click", (event) => {
  const width = event.target.clientWidth - CHART.left - CHART.right;
  slider.value = Math.round(((event.offsetX - CHART.left) / width) * last);
  draw();
});
byId("play").addEventListener("click", togglePlay);
slider.addEventListener("input", draw);
chooser.addEventListener("change", draw);
window.addEventListener("resize", draw);
draw();
