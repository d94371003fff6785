// States come a few times a second, and unevenly. Between them, beams and vehicles glide.
const GLIDE_LAG = 160, GLIDE_DONE = 0.004, FRAME_EVERY = 30, ANGLE = 2;
const lessMotion = matchMedia("(prefers-reduced-motion: reduce)");
let gliders = new Map(), glidedAt = 0, moving = false, nextFrame = null;

// Calls `draw` with a function from a key and an [x, y] or [x, y, angle] to where that is shown now,
// and again until all have arrived. Each passes through two lags, so that its speed never jumps. All
// lag alike, so a beam stays on its vehicle.
function glide(draw) {
  const now = performance.now(), share = 1 - Math.exp(-(moving ? now - glidedAt : FRAME_EVERY) / GLIDE_LAG), before = gliders;
  [gliders, glidedAt, moving] = [new Map(), now, false];
  clearTimeout(nextFrame);
  draw((key, goal) => {
    if (!goal || lessMotion.matches) return goal;
    const [led, shown] = before.get(key) ?? [goal, goal];
    const gaps = (from, to) => to.map((value, k) => (k === ANGLE ? Math.atan2(Math.sin(value - from[k]), Math.cos(value - from[k])) : value - from[k]));
    const towards = (from, to) => gaps(from, to).map((gap, k) => from[k] + share * gap);
    const lead = towards(led, goal), next = towards(shown, lead);
    const arrived = [...gaps(lead, goal), ...gaps(next, goal)].every((gap) => Math.abs(gap) < GLIDE_DONE);
    gliders.set(key, arrived ? [goal, goal] : [lead, next]);
    moving ||= !arrived;
    return gliders.get(key)[1];
  });
  // A large ceiling or a slow computer gets fewer frames, and the page stays responsive.
  if (moving) nextFrame = setTimeout(() => glide(draw), Math.max(FRAME_EVERY, 3 * (performance.now() - now)));
}
