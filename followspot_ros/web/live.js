// Asks for the state four times a second, and says so when it gets none.
const ASK_EVERY = 250, LOST_AFTER = 3000, GIVE_UP_AFTER = 10000;
const main = document.querySelector("main");
let state = null, heardAt = Date.now(), zoneAt = () => -1, problemsShown = "";

async function ask(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(GIVE_UP_AFTER) });
  if (!response.ok) throw new Error(`${path}: ${response.status}`);
  return response.json();
}

async function poll() {
  try {
    if (document.hidden) return;
    if (!state || Date.now() - heardAt > LOST_AFTER) histories = new Map(await ask("history.json"));
    const asked = Date.now(), answer = await ask("state.json");
    if (answer.site !== DATA.fingerprint) return location.reload();
    // A state counts from when it was asked for, and one that repeats does not count.
    if (answer.uptime_s !== state?.uptime_s) heardAt = asked;
    state = answer;
  } catch {
    return; // showLink says so, once it has lasted
  } finally {
    setTimeout(poll, ASK_EVERY);
  }
  remember(state);
  draw();
}

function showLink() {
  const lost = Math.abs(Date.now() - heardAt) > LOST_AFTER;
  main.classList.toggle("stale", lost);
  byId("lost").hidden = !lost;
  if (lost || state) setText(byId("link"), lost ? "lost touch" : "● live", `pill ${lost ? "bad" : "good"}`);
  const since = `Lost touch with FollowSpot at ${new Date(heardAt).toLocaleTimeString()}. Nothing below is live. Trying again.`;
  if (lost) setText(byId("lost"), state ? since : "FollowSpot does not answer. Trying again.");
}

function showTile(id, figure, note, shade = "") {
  setText(byId(id), figure, shade);
  setText(byId(`${id}-note`), note);
}

function showTiles({ receivers, zones, planner }) {
  const count = (things, test) => things.filter(test).length;
  const needy = receivers.filter((r) => r.required_snr_db !== null), heard = (r) => r.measured_snr_db !== null;
  const [met, short] = ["good", "bad"].map((shade) => count(needy, (r) => verdict(r) === shade)), unread = needy.length - met - short;
  if (met + short) showTile("served", `${met} of ${needy.length} served`, unread ? `${unread} without a reading` : "measured at or above what they need", short ? "bad" : unread ? "warn" : "good");
  else showTile("served", `${count(receivers, heard)} of ${receivers.length} heard`, needy.length ? "no reading to judge a need by" : "none states what it needs");

  const doing = ["learning", "holding", "driving"].map((what) => [what, count(receivers, (r) => r.activity === what)]).filter(([, n]) => n);
  if (planner === "silent") showTile("planner", "not heard", "no panel gets a new target", "bad");
  else if (planner === "paused") showTile("planner", "paused", "a survey has the stages", "warn");
  else if (!doing.length) showTile("planner", "waiting", "for a pose, a reading or CSI");
  else showTile("planner", doing[0][0].replace("driving", "following"), doing.map(([what, n]) => `${n} ${what}`).join(", "), doing[0][0]);

  const inState = (...states) => count(zones, (zone) => states.includes(zone.state));
  const working = inState("idle", "moving", "homing", "waiting"), failed = inState("fault", "held", "unheard");
  const note = failed ? `${failed} out of order` : working < zones.length ? `${zones.length - working} not enabled or connected` : `${inState("moving", "homing")} moving`;
  showTile("working", `${working} of ${zones.length}`, `working; ${note}`, failed ? "bad" : working < zones.length ? "warn" : "good");

  const known = zones.filter((zone) => zone.travel_m !== null), sum = (key) => known.reduce((total, zone) => total + zone[key], 0);
  const metres = sum("travel_m"), whose = known.length < zones.length ? `of ${known.length} stages` : "across restarts";
  const paces = zones.map((zone) => zone.km_a_year).filter((km) => km !== null);
  const pace = paces.length ? `. At this pace, up to ${counted(Math.max(...paces))} km a stage a year` : "";
  if (known.length) showTile("travel", metres < 1e4 ? `${counted(metres)} m` : `${counted(metres / 1e3, 1)} km`, `in ${counted(sum("moves"))} moves${sum("turned_deg") ? `, and ${counted(sum("turned_deg"))}° turned` : ""}, ${whose}${pace}`);
  else showTile("travel", "–", "no driver has reported it");
}

function showProblems({ problems }) {
  const key = JSON.stringify(problems);
  if (key === problemsShown) return;
  problemsShown = key;
  byId("attention").hidden = !problems.length;
  byId("problems").replaceChildren(...problems.map(({ level, about, message, cure }) =>
    element("li", { className: level }, element("b", {}, `${about}:`), ` ${message}`, element("div", { hidden: !cure }, `To cure it: ${cure}`))));
}

function showFloor(shown) {
  if (DATA.heads) glide((eased) => drawPlan(shown, eased));
  else drawPlan(shown, (_, goal) => goal);
}

function drawPlan({ zones, heads, vehicles, receivers }, eased) {
  const flat = (point) => point && point.slice(0, 2);
  const turning = new Map(heads.map(({ zone, aim, spot, receiver }) => [zone, {
    pan: eased(`pan ${zone}`, aim && [aim[0]])?.[0],
    spot: eased(`spot ${zone}`, spot),
    colour: beamColourOf(receivers, receiver),
  }]));
  zoneAt = drawFloor(byId("floor"), DATA.site, {
    maxHeight: innerWidth < 1000 ? 620 : Math.max(300, innerHeight - 460),
    marked: chosenZone,
    panels: zones.map((zone) => ({ offset: zone.offset, colour: stateColour(zone.state), head: turning.get(zone.zone) })),
    vehicles: vehicles.filter((vehicle) => vehicle.pose && vehicle.size).map((v) => ({ ...v, pose: eased(`vehicle ${v.name}`, v.pose) })),
    places: receivers.filter((r) => r.position).map((r) => ({
      name: r.name,
      position: eased(`receiver ${r.name}`, flat(r.position)),
      colour: verdict(r) || "blue",
      note: r.measured_snr_db === null ? "" : `${r.measured_snr_db.toFixed(0)} dB`,
    })),
  });
}

function draw() {
  showLink();
  if (!state) return;
  main.hidden = false;
  const simulated = [state.simulated && "simulated vehicles and radio", DATA.emulated && `${DATA.emulated} emulated stages`].filter(Boolean);
  setText(byId("simulated"), simulated.join(", "));
  byId("simulated").hidden = !simulated.length;
  for (const show of [showTiles, showProblems, showStages, showFloor, showReceivers]) show(state);
}

byId("floor").addEventListener("click", (event) => choose(zoneAt(event.offsetX, event.offsetY)));
byId("squares").hidden = DATA.heads === DATA.site.centres.length;
byId("circles").hidden = !DATA.heads;
byId("aim").hidden = !DATA.site.spots.some(Boolean);
document.addEventListener("visibilitychange", showLink);
setInterval(showLink, ASK_EVERY);
keepDrawn(draw);
poll();
