// Which part of a session to show. However long the session, a window costs about the same.

export const MOST_READINGS = 5000;
const MOST_FRAMES = 200;
const MOST_POSITIONS = 250;
// Steps times nodes squared, for the past and again for the forecast.
const WORK = 2e7;
const [FEWEST_STEPS, MOST_STEPS] = [20, 600];

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const affordableSpan = ({ domain, time }) =>
  time.step * clamp(WORK / domain.nodes ** 2, FEWEST_STEPS, MOST_STEPS);

/** How far to look ahead: about the time in which the flow crosses a reach, or half a ring. */
export function horizon(session) {
  const { domain, model, time } = session;
  const speed = Math.abs(typeof model.velocity === "number" && model.velocity);
  const crossing = speed ? domain.length / speed : domain.nodes * time.step;
  const wanted = crossing * (domain.boundary === "open" ? 0.75 : 0.25);
  return clamp(wanted, 8 * time.step, affordableSpan(session));
}

/** The window up to `end`, or else the one around the present. Its times are `every` apart. */
export function planWindow(session, clock, ahead, end = null) {
  const { step } = session.time;
  const origin = clock.read(session.time.start);
  const now = clock.read(session.latest_time ?? session.time.start);
  const spanOfMostReadings = ((now - origin) * MOST_READINGS) / (session.observation_count + 1);
  const longest = clamp(spanOfMostReadings, FEWEST_STEPS * step, affordableSpan(session));
  const isPresent = end === null || end >= now;
  const [anchor, future] = isPresent ? [now, ahead] : [end, 0];
  const past = Math.min(longest, anchor - origin);
  const every = step * Math.max(1, Math.ceil((past + future) / step / MOST_FRAMES));
  return {
    now,
    every,
    longest,
    isPresent,
    hasEarlier: anchor - origin > longest + every,
    start: Math.max(origin, anchor - every * Math.floor(past / every + 1e-6)),
    end: anchor + every * Math.ceil(future / every),
    anchor,
  };
}

/** The positions to ask for; none stands for all the nodes. */
export function positionsToShow({ nodes, origin, length }) {
  if (nodes <= 2 * MOST_POSITIONS) return [];
  const spaced = (_, index) => origin + (length * index) / (MOST_POSITIONS - 1);
  return Array.from({ length: MOST_POSITIONS }, spaced).map((x) => Number(x.toPrecision(12)));
}
