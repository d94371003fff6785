const run = DATA, slider = byId("time"), chooser = byId("receiver"), last = run.times.length - 1;
const hidden = new Set(["reactive"].filter(() => run.policies.length > 2)), readouts = {};
let timer = null, timeAt = null;

const beamTable = run.beams && new DataView(Uint8Array.from(atob(run.beams.table), (c) => c.charCodeAt(0)).buffer);

function headsAt(moment) {
  const { zones = [], unit, nowhere } = run.beams ?? {};
  return new Map(zones.map((zone, head) => {
    const [pan, dx, dy, lit] = [0, 2, 4, 6].map((byte) => beamTable.getInt16(8 * (moment * zones.length + head) + byte, true));
    const [x, y] = run.site.centres[zone];
    return [zone, { pan: (pan * Math.PI) / 180, spot: dx === nowhere ? null : [x + dx * unit, y + dy * unit], colour: lit < 0 ? null : beamColour(lit) }];
  }));
}

function showFloor(moment) {
  const heads = headsAt(moment);
  const offsets = (when, zone) => run.offsets[Math.max(when, 0)].slice(2 * zone, 2 * zone + 2);
  drawFloor(byId("floor"), run.site, {
    heat: run.maps,
    frame: Math.round(moment / run.maps.every),
    panels: run.site.centres.map((_, zone) => {
      const offset = offsets(moment, zone), moving = `${offset}` !== `${offsets(moment - 1, zone)}`;
      return { offset, colour: moving ? "busy" : "#fff", head: heads.get(zone) };
    }),
    vehicles: run.vehicles.map((v) => ({ name: v.name, size: v.size, pose: v.poses[moment], route: v.poses })),
    places: run.receivers.map((r) => ({
      name: r.name,
      position: r.points[moment],
      colour: r.snr[run.shown][moment] < r.outage ? "bad" : "good",
    })),
  });
}

function showChart(moment) {
  const receiver = run.receivers[chooser.value];
  // The policy that the page is about goes on top.
  const policies = run.policies.filter((policy) => !hidden.has(policy)).sort((a, b) => (a === run.shown) - (b === run.shown));
  const [low, high] = extent([receiver.outage, ...policies.flatMap((policy) => receiver.snr[policy])], 2);
  timeAt = drawChart(byId("chart"), {
    series: policies.map((policy) => ({ x: run.times, y: receiver.snr[policy], colour: policy, width: policy === run.shown ? 1.6 : 0.8 })),
    rules: [{ y: receiver.outage }],
    bands: bandsWhere(run.times, receiver.stopped),
    cursor: run.times[moment],
    xRange: [run.times[0], run.times[last]],
    yRange: [Math.max(low, Math.min(high - 50, receiver.outage - 2)), high],
    xLabel: (seconds) => `${seconds} s`,
    height: 300,
  });
  for (const policy of run.policies) readouts[policy].textContent = `${receiver.snr[policy][moment].toFixed(1)} dB`;
}

function draw() {
  const moment = Number(slider.value);
  byId("clock").textContent = `${run.times[moment].toFixed(1)} s`;
  showFloor(moment);
  showChart(moment);
}

function addToLegend(policy) {
  const tick = element("input", { type: "checkbox", checked: !hidden.has(policy), id: `show-${policy}` });
  tick.addEventListener("change", () => {
    hidden[tick.checked ? "delete" : "add"](policy);
    draw();
  });
  readouts[policy] = element("output", { id: `snr-${policy}` });
  const style = `color: var(--${policy}); accent-color: var(--${policy})`;
  byId("legend").append(element("label", { style }, tick, policy, readouts[policy]));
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
byId("head-note").hidden = !run.beams;
byId("panel-note").hidden = run.beams?.zones.length === run.site.centres.length;
run.receivers.forEach((receiver, index) => chooser.add(new Option(receiver.name, index)));
run.policies.forEach(addToLegend);
const mapSeconds = run.times[Math.min(run.maps.every, last)] - run.times[0];
byId("map-note").append(heatLegend(run.maps), `. Modelled mean SNR ${run.maps.height} m above the floor under "${run.shown}", ` +
  `every ${mapSeconds.toFixed(1)} s. A focus is narrower than the map's cells.`);
byId("chart").addEventListener("click", (event) => {
  slider.value = Math.round(((timeAt(event.offsetX) - run.times[0]) / (run.times[last] - run.times[0] || 1)) * last);
  draw();
});
byId("play").addEventListener("click", togglePlay);
slider.addEventListener("input", draw);
chooser.addEventListener("change", draw);
keepDrawn(draw);
