// Scores shifted trips, and checks them against the rules of evaluation/feeds/shift_rules.py that the page has the data for.
import { clock, count } from "../wording.js";
import { clockSign, KEPT_SPARE_S, scoreConnections } from "./connections.js";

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
      return scoreConnections(place, line, callsS).map((each) => ({
        ...each,
        place,
        tripId: each.callNo === null ? null : line.tripIds[each.callNo],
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
  const sign = clockSign(place);
  for (const line of place.lines) {
    for (const [no, tripId] of line.tripIds.entries()) {
      const [trip, shiftS] = [trips.get(tripId), sign * shiftOf(shifts, tripId)];
      if (!trip || shiftS >= 0) continue;
      for (const feeder of place.feeders) {
        const spareS = sign * (line.callsS[no] - feeder.timeS) - feeder.walkS;
        if (spareS >= 0 && spareS <= KEPT_SPARE_S && spareS + shiftS < 0) {
          yield {
            rule: "connection",
            detail: `${tripName(trip)} no longer meets the feeder of ${clock(feeder.timeS)} at ${place.terminalName}`,
          };
        }
      }
    }
  }
}
