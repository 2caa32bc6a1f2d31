// What riders wait at the connections with the feeders. The twin of waits.py and status.py in evaluation/connections.
// Each meeting is scored on its own clock: the time of day, or its negative.
import { countBelow, sum } from "./sorted.js";

const LONGEST_WAIT_S = 3600;
const NARROW_MISS_S = 5 * 60;
const [SOMETIMES, USUALLY] = [0.05, 0.5];
const KEPT_SPARE_S = 15 * 60; // a connection with more time to spare than this is not a planned one

/**
 * The connections of one line, if its options are at these times and its anchors at those.
 * @param {Meetings} meetings
 * @param {MeetingLine} line
 * @param {TimesS} callsS In any order.
 * @param {TimesS} anchorsS
 * @returns {Connection[]}
 */
export function scoreConnections(meetings, line, callsS, anchorsS = line.anchorsS) {
  const clockOf = (/** @type {number} */ no) => line.sign * callsS[no] - (line.extraWalksS[no] ?? 0);
  const order = [...callsS.keys()].sort((a, b) => clockOf(a) - clockOf(b));
  const clockS = order.map(clockOf);
  return line.feederNos.map((feederNo, no) => {
    const readyS = line.sign * anchorsS[no] + line.walkS;
    const planned = countBelow(clockS, readyS);
    const waiting = order.findIndex((callNo, at) => at >= planned && line.waitingNos.includes(callNo));
    const spareS = (clockS[planned] ?? Infinity) - readyS;
    const hasTrip = spareS <= LONGEST_WAIT_S;
    let [waitS, missShare] = [0, hasTrip ? 0 : 1];
    for (const [lateS, probability] of meetings.delays[meetings.feeders[feederNo].delaysNo]) {
      const caught = Math.min(countBelow(clockS, readyS + lateS), waiting < 0 ? Infinity : waiting);
      waitS += probability * Math.max(0, Math.min((clockS[caught] ?? Infinity) - readyS - lateS, LONGEST_WAIT_S));
      if (caught > planned) missShare += probability;
    }
    const [goneS, fixedS] = [readyS - (clockS[planned - 1] ?? -Infinity), line.fixedWaitsS[no] ?? -1];
    const callNo = hasTrip ? order[planned] : null;
    return {
      feeder: meetings.feeders[line.callFeederNos[callNo ?? -1] ?? feederNo],
      riders: line.riders[no],
      waitMin: (fixedS < 0 ? waitS : Math.min(fixedS, LONGEST_WAIT_S)) / 60,
      callNo,
      status: fixedS < 0 ? status(missShare, spareS, goneS) : status(Number(fixedS > LONGEST_WAIT_S), fixedS, Infinity),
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
