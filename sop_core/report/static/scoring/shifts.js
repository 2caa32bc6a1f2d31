// Scores shifted trips, and checks them against the rules of evaluation/feeds/shift_rules.py that the page has the data for.
import { clock, count } from "../wording.js";
import { KEPT_SPARE_S, scoreConnections } from "./connections.js";

const ROUNDING_S = 1e-6;

/** @type {(shifts: Shifts, tripId: string | null) => number} */
export const shiftOf = (shifts, tripId) => (tripId === null ? 0 : (shifts.get(tripId) ?? 0));

/** @param {Trip} trip */
export const tripName = (trip) => `the ${clock(trip.startS)} of route ${trip.route}`;

/** @type {(first: Trip, second: Trip, shifts: Shifts) => number} */
export const layoverS = (first, second, shifts) =>
  second.startS + shiftOf(shifts, second.id) - first.endS - shiftOf(shifts, first.id);

/**
 * Every connection under the shifts, always in the same order, with its place and the trip that riders take.
 * @param {Meetings[]} places
 * @param {Shifts} shifts
 */
export function shiftedConnections(places, shifts) {
  return places.flatMap((place) =>
    place.lines.flatMap((line) => {
      const callsS = line.callsS.map((timeS, no) => timeS + shiftOf(shifts, line.tripIds[no]));
      const anchorsS = line.anchorsS.map((timeS, no) => timeS + shiftOf(shifts, line.anchorTripIds[no] ?? null));
      return scoreConnections(place, line, callsS, anchorsS).map((each, no) => ({
        ...each,
        place,
        tripId: line.anchorTripIds[no] ?? (each.callNo === null ? null : line.tripIds[each.callNo]),
      }));
    }),
  );
}

/**
 * @param {ReadonlyMap<string | null, Trip>} trips By id.
 * @param {Meetings[]} places
 * @param {Shifts} shifts
 * @returns {Generator<BrokenRule>}
 */
export function* brokenShiftRules(trips, places, shifts) {
  for (const trip of trips.values()) {
    const [shiftS, next, following] = [shiftOf(shifts, trip.id), trips.get(trip.nextId), trips.get(trip.followingId)];
    if (shiftS && trip.heldBecause)
      yield { rule: "hold", detail: `${tripName(trip)} may not move, since it ${trip.heldBecause}` };
    if (Math.abs(shiftS) > trip.maxShiftS) {
      yield {
        rule: "max_shift_minutes",
        detail: `${tripName(trip)} moves ${count(Math.abs(shiftS) / 60)} minutes, and the limit is ${count(trip.maxShiftS / 60)}`,
      };
    }
    const leastS = trip.leastLayoverS ?? 0;
    if (next && layoverS(trip, next, shifts) < leastS - ROUNDING_S) {
      const has = count(layoverS(trip, next, shifts) / 60);
      yield {
        rule: "min_layover_minutes",
        detail: `the vehicle has ${has} minutes between ${tripName(trip)} and ${tripName(next)}, and needs ${count(leastS / 60)}`,
      };
    }
    const [changeS, mostS] = [Math.abs(shiftOf(shifts, trip.followingId) - shiftS), trip.maxHeadwayChangeS ?? 0];
    if (following && changeS > mostS + ROUNDING_S) {
      yield {
        rule: "max_headway_change",
        detail: `the gap after ${tripName(trip)} changes by ${count(changeS / 60)} minutes, and the limit is ${count(mostS / 60)}`,
      };
    }
  }
  for (const place of places) yield* lostConnections(trips, place, shifts);
}

/**
 * The changes that riders can make today and could not make any more.
 * @type {(trips: ReadonlyMap<string | null, Trip>, place: Meetings, shifts: Shifts) => Generator<BrokenRule>}
 */
function* lostConnections(trips, place, shifts) {
  for (const line of place.lines) {
    for (const [no, anchorS] of line.anchorsS.entries()) {
      if ((line.fixedWaitsS[no] ?? -1) >= 0) continue;
      for (const [callNo, callS] of line.callsS.entries()) {
        const [anchorId, callId] = [line.anchorTripIds[no] ?? null, line.tripIds[callNo]];
        const spareS = line.sign * (callS - anchorS) - line.walkS - (line.extraWalksS[callNo] ?? 0);
        const isKept = spareS >= 0 && (spareS <= KEPT_SPARE_S || line.waitingNos.includes(callNo));
        const trip = trips.get(anchorId ?? callId);
        if (trip && isKept && spareS + line.sign * (shiftOf(shifts, callId) - shiftOf(shifts, anchorId)) < 0) {
          yield {
            rule: "connection",
            detail: `${tripName(trip)} no longer meets the feeder of ${clock(anchorId ? callS : anchorS)} at ${place.terminalName}`,
          };
        }
      }
    }
  }
}
