// Scores shifted trips, and checks them against the rules.
import { clock, count } from "../wording.js";
import { scoreConnections } from "./connections.js";

/** @type {(shifts: Shifts, tripId: string | null) => number} */
export const shiftOf = (shifts, tripId) => (tripId === null ? 0 : (shifts.get(tripId) ?? 0));

/** @param {number} shiftS */
export const shiftInWords = (shiftS) =>
  shiftS ? `${count(Math.abs(shiftS) / 60)} min ${shiftS > 0 ? "later" : "earlier"}` : "as today";

/** @param {NamedTrip} trip */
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
 * The limits on single trips, and the ties that the run itself kept, which hold on every date.
 * @type {(retiming: Retiming, shifts: Shifts) => Generator<BrokenRule>}
 */
export function* brokenShiftRules({ trips, ties }, shifts) {
  /** @param {string} id */
  const named = (id) => {
    const trip = trips.get(id);
    return `${trip ? tripName(trip) : `trip ${id}`} (${shiftInWords(shiftOf(shifts, id))})`;
  };
  for (const [id, shiftS] of shifts) {
    const { heldBecause, maxShiftS = 0, adoptedS = null } = trips.get(id) ?? {};
    if (shiftS && heldBecause) yield { rule: "The hold rule", detail: `${named(id)} stays, since it ${heldBecause}` };
    else if (adoptedS !== null && Math.abs(shiftS + adoptedS) > Math.max(maxShiftS, Math.abs(adoptedS))) {
      const before = adoptedS ? `, and was already adopted ${shiftInWords(adoptedS)}` : "";
      yield { rule: "The shift rule", detail: `${named(id)} may move ${count(maxShiftS / 60)} min at most${before}` };
    }
  }
  for (const [rule, firstId, secondId, slackS] of ties) {
    const shortS = shiftOf(shifts, firstId) - shiftOf(shifts, secondId) - slackS;
    if (shortS <= 0) continue;
    const names = [firstId, secondId].flatMap((id) => (id === null ? [] : [named(id)]));
    const way = secondId === null ? "late" : "early";
    yield {
      rule: `The ${rule.replaceAll("_", " ")} rule`,
      detail:
        names.length > 1
          ? `it is ${count(shortS / 60)} min out between ${names.join(" and ")}`
          : `${names[0]} is ${count(shortS / 60)} min too ${way}`,
    };
  }
}
