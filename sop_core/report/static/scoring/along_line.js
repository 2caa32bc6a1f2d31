// Follows a line's departures beyond the terminal. The twin of `ride_line` in evaluation/queues/along_line.py.
/** @import {Boarded, Call, Party} from "./boarding.js" */
import { board } from "./boarding.js";
import { countBelow, sum } from "./sorted.js";

const NOT_RECORDED = 0; // as a destination

/**
 * What happened at the later stops. `loads` has each departure's highest, or is null if nothing says where riders alight.
 * @param {LaterStops} stops
 * @param {Boarded} atTerminal
 * @param {Call[]} calls The line's own.
 * @param {number} closeS
 */
export function rideLine({ byStop, isBack, alightingShares }, atTerminal, calls, closeS) {
  const aboard = calls.map(() => new Float64Array(byStop.length + 1)); // by destination
  const loads = new Float64Array(calls.length);
  /** @type {Party[][]} */
  const waited = [];
  let [leftBehind, unserved] = [0, 0];
  for (const [stopNo, queue] of byStop.entries()) {
    for (const riders of stopNo && alightingShares ? aboard : []) {
      riders[NOT_RECORDED] *= 1 - (alightingShares?.[stopNo] ?? 0);
      riders[stopNo] = 0;
      if (isBack[stopNo] && !isBack[stopNo - 1]) riders.fill(0);
    }
    let boarded = atTerminal;
    if (stopNo) {
      if (!queue) continue;
      const arriving = calls.map((call, no) => ({
        ...call,
        lineNo: 0,
        room: alightingShares ? call.room - sum(aboard[no]) : Infinity,
      }));
      [boarded] = board(asOneStream(queue), [[1]], arriving, closeS);
      waited.push(boarded.parties);
      leftBehind += boarded.leftBehind;
      unserved += boarded.unserved;
    }
    for (const party of boarded.parties) {
      if (party.departureNo >= 0) seat(aboard[party.departureNo], party, queue);
    }
    for (const [no, riders] of aboard.entries()) loads[no] = Math.max(loads[no], sum(riders));
  }
  return { parties: waited.flat(), leftBehind, unserved, loads: alightingShares && loads };
}

/** @type {(queue: Pieces) => Pieces} */
function asOneStream(queue) {
  if (queue.width === 1) return queue;
  return { ...queue, width: 1, passengers: queue.startS.map((_, piece) => sum(destinations(queue, piece))) };
}

/** @type {(queue: Pieces, piece: number) => Float64Array} */
const destinations = ({ passengers, width }, piece) => passengers.subarray(piece * width, (piece + 1) * width);

/**
 * Adds a party to those aboard. It has the destinations of the piece in which it came.
 * @type {(aboard: Float64Array, party: Party, queue: Pieces | null) => void}
 */
function seat(aboard, { people, firstS, lastS }, queue) {
  if (queue && queue.width > 1) {
    const middleS = (firstS + lastS) / 2;
    let piece = countBelow(queue.endS, middleS);
    if (firstS === lastS && lastS === queue.endS[piece + 1]) piece++; // an instant comes after the stretch that ends at it
    if (queue.startS[piece] <= middleS) {
      const mix = destinations(queue, piece);
      const part = people / sum(mix);
      for (let no = 0; no < mix.length; no++) aboard[no] += mix[no] * part;
      return;
    }
  }
  aboard[NOT_RECORDED] += people;
}
