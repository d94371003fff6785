// One button for each stage, coloured by its state, over a bar for its share of the wear.
const STATE_COLOURS = { idle: "good", moving: "busy", homing: "busy", waiting: "warn", fault: "bad", held: "bad" };
const stateColour = (state) => (Object.hasOwn(STATE_COLOURS, state) ? STATE_COLOURS[state] : "off");
const counted = (value, digits = 0) => (value === null ? "–" : value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }));
const degrees = (radians) => `${((radians * 180) / Math.PI).toFixed(1)}°`;
let chosenZone = -1;

const zoneButtons = DATA.site.centres.map((_, zone) => element("button", { type: "button", onclick: () => choose(zone) }, `${zone}`));
const wearRows = zoneButtons.map(() => element("tr", {}, element("th"), ...[1, 2, 3, 4, 5].map(() => element("td"))));
byId("zones").append(...zoneButtons);
byId("zones").classList.toggle("many", zoneButtons.length > 80);
byId("wear-rows").append(...wearRows);

function choose(zone) {
  chosenZone = zone === chosenZone ? -1 : zone;
  draw();
}

function zoneInWords({ zone, state, slot, target, travel_m: travel, moves, turned_deg: turned, problem, cure }) {
  const [x, y, z] = DATA.site.centres[zone].map((metres) => metres.toFixed(1));
  const place = slot !== null ? ` at slot ${slot}` : state === "moving" && target !== null ? ` to slot ${target}` : "";
  return `Zone ${zone}, at x ${x}, y ${y}, z ${z}: ${state}${place}. ${counted(travel, 1)} m in ${counted(moves)} moves${turned ? `, and ${counted(turned)}° turned` : ""}. ${[problem, cure].filter(Boolean).join("; ")}`;
}

function headInWords({ aim, receiver, offset_rad: offset, spread_rad: spread, learnt }) {
  const at = aim ? ` is at pan ${degrees(aim[0])}, tilt ${degrees(aim[1])}, and` : "";
  const off = offset === null ? "" : ` ${learnt ? "Learnt" : "Still being learnt"}: it is ${degrees(offset)} off its drawing, give or take ${degrees(spread)}.`;
  return ` Its head${at} serves ${receiver ?? "nobody"}.${off}`;
}

// Under its number, each head has the offset of its aim, once that is learnt.
function showOffsets(heads) {
  for (const { zone, offset_rad: offset, learnt } of DATA.learn ? heads : []) {
    const button = zoneButtons[zone], label = button.firstElementChild ?? button.appendChild(element("small"));
    setText(label, learnt ? degrees(offset) : "–");
  }
}

function showStages({ zones, heads }) {
  showOffsets(heads);
  const farthest = Math.max(1e-9, ...zones.map((zone) => zone.travel_m)), counts = new Map();
  for (const zone of zones) {
    const button = zoneButtons[zone.zone];
    counts.set(zone.state, (counts.get(zone.state) ?? 0) + 1);
    button.style.cssText = `--state: var(--${stateColour(zone.state)}); --worn: ${Math.round((100 * zone.travel_m) / farthest)}%`;
    button.dataset.state = zone.state;
    Object.assign(button, { title: `zone ${zone.zone}: ${zone.state}`, ariaPressed: zone.zone === chosenZone });
  }
  byId("states").replaceChildren(...[...counts].sort().map(([state, count]) => legendItem(stateColour(state), `${count} ${state}`)));
  const head = heads.find(({ zone }) => zone === chosenZone), offsets = DATA.learn && DATA.heads ? "The angle is how far a head is off its drawing, once that is learnt. " : "";
  setText(byId("chosen"), zones[chosenZone]
    ? zoneInWords(zones[chosenZone]) + (head ? headInWords(head) : "")
    : `${offsets}The bar under a stage is its travel, against the most travelled. Choose one to find it on the plan.`);
  if (!byId("wear").open) return;
  [...zones].sort((a, b) => b.travel_m - a.travel_m).forEach((zone, rank) => {
    const texts = [`${zone.zone}`, zone.state, counted(zone.slot), counted(zone.travel_m, 1), counted(zone.moves), counted(zone.km_a_year)];
    texts.forEach((text, k) => setText(wearRows[rank].cells[k], text));
  });
}
