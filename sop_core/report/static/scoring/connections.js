// What riders wait at the connections with the feeders. The twin of evaluation/connections/waits.py and connection_status.py.
// Both directions are scored on one clock: the time of day from the feeder, and its negative to it.
import { countBelow, sum } from "./sorted.js";

const LONGEST_WAIT_S = 3600;
const NARROW_MISS_S = 5 * 60;
const [SOMETIMES, USUALLY] = [0.05, 0.5];
export const KEPT_SPARE_S = 15 * 60; // a connection with more time to spare than this is not a planned one

/** @param {Meetings} meetings */
export const clockSign = (meetings) => (meetings.direction === "to_feeder" ? -1 : 1);

/**
 * The connections of one line, if it calls at these times.
 * @param {Meetings} meetings
 * @param {MeetingLine} line
 * @param {TimesS} callsS In any order.
 * @returns {Connection[]}
 */
export function scoreConnections(meetings, line, callsS) {
  const sign = clockSign(meetings);
  const order = [...callsS.keys()].sort((a, b) => sign * (callsS[a] - callsS[b]));
  const clockS = order.map((no) => sign * callsS[no]);
  return line.feederNos.map((feederNo, no) => {
    const feeder = meetings.feeders[feederNo];
    const readyS = sign * feeder.timeS + feeder.walkS;
    const planned = countBelow(clockS, readyS);
    const spareS = (clockS[planned] ?? Infinity) - readyS;
    const hasTrip = spareS <= LONGEST_WAIT_S;
    let [waitS, missShare] = [0, hasTrip ? 0 : 1];
    for (const [lateS, probability] of meetings.delays[feeder.delaysNo]) {
      const caught = countBelow(clockS, readyS + lateS);
      waitS += probability * Math.min((clockS[caught] ?? Infinity) - readyS - lateS, LONGEST_WAIT_S);
      if (caught > planned) missShare += probability;
    }
    const goneS = readyS - (clockS[planned - 1] ?? -Infinity);
    return {
      feeder,
      riders: line.riders[no],
      waitMin: waitS / 60,
      callNo: hasTrip ? order[planned] : null,
      status: status(missShare, spareS, goneS),
    };
  });
}

/** @type {(missShare: number, spareS: number, goneS: number) => Connection["status"]} */
function status(missShare, spareS, goneS) {
  const isLong = spareS > KEPT_SPARE_S;
  if (missShare > USUALLY - 1e-9 || (isLong && goneS <= NARROW_MISS_S)) return "missed";
  if (missShare >= SOMETIMES) return "tight";
  return isLong ? "long" : "made";
}

/** @param {Connection[]} connections */
export function connectionFigures(connections) {
  return {
    connection_wait_min:
      sum(connections.map((each) => each.waitMin * each.riders)) / sum(connections.map((each) => each.riders)),
    connections_made: connections.filter((each) => each.status === "made").length,
    connections_missed: connections.filter((each) => each.status === "missed").length,
  };
}
