// Riders who time their arrival move with the timetable. The twin of `TimedDay` in evaluation/backtest/timed_riders.py.
import { countBelow, countUpTo } from "./sorted.js";

/**
 * The riders under other departures. Each comes as long before the next one as they did before theirs.
 * @param {TimedGroups} timed
 * @param {TimesS} departuresS Those of all lines, in order.
 * @param {number} openS
 * @returns {Groups}
 */
export function following(timed, departuresS, openS) {
  /** @type {Record<keyof Groups, number[]>} */
  const moved = { startS: [], endS: [], keys: [], passengers: [] };
  for (let group = 0; group < timed.startS.length; group++) {
    const fromS = timed.fromS[group];
    const toS = timed.toS[group];
    const last = countBelow(departuresS, toS);
    for (let taken = countUpTo(departuresS, fromS); taken <= last; taken++) {
      const overlapS = Math.min(departuresS[taken] ?? toS, toS) - Math.max(departuresS[taken - 1] ?? fromS, fromS);
      const shiftS = Math.max((departuresS[taken] ?? toS) - toS, openS - timed.startS[group]);
      moved.startS.push(timed.startS[group] + shiftS);
      moved.endS.push(timed.endS[group] + shiftS);
      moved.keys.push(timed.keys[group]);
      moved.passengers.push((timed.passengers[group] * overlapS) / (toS - fromS));
    }
  }
  return moved;
}
