// One card for each receiver, with its figures and its last minutes.
const SOURCES = { measured: "from live CSI", surveyed: "from a survey", learned: "from what it has learnt", model: "from geometry" };
const FIGURES = {
  measured_snr_db: "measured", predicted_snr_db: "predicted", required_snr_db: "required",
  measured_gain_db: "measured gain", modelled_gain_db: "modelled gain",
};
const LEARNING_BAND = "#9a6bff26", LONGEST_GAP = 3;
const cards = new Map();
let histories = new Map(); // by name, rows of uptime, measured SNR, predicted SNR and activity

const decibels = (value, signed) => (value === null ? "–" : `${signed && value >= 0 ? "+" : ""}${value.toFixed(1)} dB`);

// Only a reading says whether a receiver has what it needs. A prediction can only warn.
function verdict({ measured_snr_db: measured, predicted_snr_db: predicted, required_snr_db: required }) {
  if (required === null) return "";
  if (measured !== null) return measured >= required ? "good" : "bad";
  return predicted !== null && predicted < required ? "warn" : "";
}

function beamColourOf(receivers, name) {
  const index = receivers.findIndex((receiver) => receiver.name === name);
  return index < 0 ? null : beamColour(index);
}

// Rewrites only what has changed, so that text can be selected and copied.
function setText(node, text, className = node.className) {
  if (node.textContent !== text) node.textContent = text;
  if (node.className !== className) node.className = className;
}

function makeCard(name) {
  const card = { activity: element("span"), heads: element("span"), source: element("span", { className: "quiet" }), note: element("p", { className: "note" }), figures: {} };
  const list = element("dl");
  for (const [key, label] of Object.entries(FIGURES)) {
    card.figures[key] = element("dd");
    card.figures[key].dataset.figure = key;
    list.append(element("dt", {}, label), card.figures[key]);
  }
  card.chart = element("canvas", { role: "img", ariaLabel: `Signal to noise of ${name} over time` });
  const title = element("div", { className: "title" }, element("h3", {}, name), card.activity, DATA.heads ? card.heads : "", card.source);
  card.root = element("article", { className: "receiver" }, title, list, card.note, card.chart);
  byId("receivers").append(card.root);
  return card;
}

function remember(state) {
  const now = state.uptime_s;
  histories = new Map(state.receivers.map((r) => {
    const rows = histories.get(r.name) ?? [];
    if (!rows.length || now - rows.at(-1)[0] >= DATA.history.step) rows.push([now, r.measured_snr_db, r.predicted_snr_db, r.activity]);
    while (now - rows[0][0] > DATA.history.span) rows.shift();
    return [r.name, rows];
  }));
}

function drawHistory(canvas, receiver, now, height) {
  // No line bridges a time of which nothing is known.
  const rows = (histories.get(receiver.name) ?? []).flatMap((row, i, all) =>
    (i && row[0] - all[i - 1][0] > LONGEST_GAP ? [[all[i - 1][0], null, null, null], row] : [row]));
  const x = rows.map((row) => row[0] - now), column = (k) => rows.map((row) => row[k]);
  const [low, high] = extent([receiver.required_snr_db, ...column(1), ...column(2)], 2.5);
  drawChart(canvas, {
    height,
    series: [{ x, y: column(2), colour: "orange", width: 1.2 }, { x, y: column(1), colour: "blue", width: 1.8 }],
    rules: receiver.required_snr_db === null ? [] : [{ y: receiver.required_snr_db, colour: "quiet" }],
    bands: ["driving", "learning"].flatMap((what) => bandsWhere(x, column(3).map((a) => a === what), what === "driving" ? "band" : LEARNING_BAND)),
    xRange: [Math.min(-30, x[0] ?? 0), 0],
    yRange: [low, high],
    xLabel: (seconds) => (seconds ? `${-seconds} s ago` : "now"),
  });
}

function showReceivers(state) {
  const names = new Set(state.receivers.map((receiver) => receiver.name));
  for (const [name, card] of cards) {
    if (names.has(name)) continue;
    card.root.remove();
    cards.delete(name);
  }
  for (const receiver of state.receivers) {
    if (!cards.has(receiver.name)) cards.set(receiver.name, makeCard(receiver.name));
    const card = cards.get(receiver.name), judged = receiver.measured_snr_db === null ? "predicted_snr_db" : "measured_snr_db";
    setText(card.activity, receiver.activity ?? "not heard of", `pill ${receiver.activity}`);
    const heads = state.heads.filter((head) => head.receiver === receiver.name).length;
    setText(card.heads, `${heads} head${heads === 1 ? "" : "s"}`, "pill heads");
    card.heads.style.setProperty("--beam", `var(--${beamColourOf(state.receivers, receiver.name)})`);
    const on = DATA.site.access_points.length > 1 && receiver.access_point ? `on ${receiver.access_point}, ` : "";
    setText(card.source, receiver.source ? `${on}predicted ${SOURCES[receiver.source] ?? receiver.source}` : "");
    setText(card.note, receiver.warning);
    for (const [key, cell] of Object.entries(card.figures)) setText(cell, decibels(receiver[key], key.includes("gain")), key === judged ? verdict(receiver) : "");
  }
  // Beside the floor plan the charts share the column's height. Only those in view are drawn.
  const words = [...cards.values()].reduce((sum, card) => sum + card.root.offsetHeight - card.chart.offsetHeight, 0);
  const share = innerWidth < 1000 ? 120 : Math.floor((byId("receivers").clientHeight - words) / cards.size) - 1;
  const height = Math.min(Math.max(share, 84), 420);
  for (const card of cards.values()) card.chart.style.height = `${height}px`;
  const inView = state.receivers.filter((receiver) => {
    const { top, bottom } = cards.get(receiver.name).chart.getBoundingClientRect();
    return bottom > -200 && top < innerHeight + 200;
  });
  for (const receiver of inView) drawHistory(cards.get(receiver.name).chart, receiver, state.uptime_s, height);
}

const lineKey = (style, text) => element("span", {}, element("span", { className: "key", style }), text);
byId("chart-legend").append(
  lineKey("color: var(--blue)", "measured"),
  lineKey("color: var(--orange)", "predicted"),
  lineKey("border-top-style: dashed", "required"),
  lineKey(`border-top: 0.8em solid ${LEARNING_BAND}`, "learning"),
  lineKey("border-top: 0.8em solid var(--band)", "driving"),
);
