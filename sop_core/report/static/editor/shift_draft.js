// The timetable that a planner's decisions make of the proposal, and what accepting or rejecting a change does to them.
import { shiftOf, tripName } from "../scoring/shifts.js";
import { findRetiming } from "./data.js";
import { decidedShift, edited, isTripsOwn } from "./decisions.js";

/**
 * The changes that a chain of links leads to from some, with those themselves.
 * @type {(from: Iterable<Change>, link: "needs" | "neededBy", through?: (change: Change) => boolean) => Set<Change>}
 */
function reached(from, link, through = () => true) {
  const found = new Set(from);
  for (const change of found) for (const other of change[link]) if (through(other)) found.add(other);
  return found;
}

/** @type {(rows: DecisionRows, change: Change) => ChangeState} */
function decidedState(rows, change) {
  const fixedS = change.trips.map((trip) => decidedShift(rows, trip).fixedS);
  if (fixedS.every((each) => each === null)) return "open";
  if (fixedS.every((each) => each === 0)) return "rejected";
  return change.trips.every((trip, no) => fixedS[no] === trip.shiftS) ? "accepted" : "edited";
}

/** @type {(rows: DecisionRows, trip: NamedTrip, shiftS: number) => boolean} */
function keepsBounds(rows, trip, shiftS) {
  const { leastS, mostS } = decidedShift(rows, trip);
  return leastS <= shiftS && shiftS <= mostS;
}

/**
 * Fixed shifts are made. An undecided change is made too, unless it crosses a bound or needs one that is not made.
 * @type {(decisions: Decisions) => ShiftDraft}
 */
export function draftOf({ rows, makesUndecided }) {
  const { changes, trips } = findRetiming();
  const states = new Map(changes.map((change) => [change, decidedState(rows, change)]));
  const isOpen = (/** @type {Change} */ change) => states.get(change) === "open";
  const crossing = changes.filter(
    (change) => isOpen(change) && !change.trips.every((trip) => keepsBounds(rows, trip, trip.shiftS)),
  );
  const rejected = changes.filter((change) => states.get(change) === "rejected");
  for (const change of reached([...crossing, ...rejected], "neededBy", isOpen))
    if (isOpen(change)) states.set(change, crossing.includes(change) ? "out of bounds" : "blocked");

  const made = changes.filter((change) => states.get(change) === "edited" || (makesUndecided && isOpen(change)));
  const undecided = new Map(made.flatMap((change) => change.trips.map((trip) => [trip.id, trip.shiftS])));
  const shifts = new Map(undecided);
  const decided = [...rows].flatMap(([key, row]) => (isTripsOwn(key, row) && trips.get(row.trip_id)) || []);
  for (const trip of decided) {
    const { fixedS } = decidedShift(rows, trip);
    if (fixedS === null) continue;
    shifts.set(trip.id, fixedS);
    undecided.delete(trip.id);
  }
  const unkept = decided
    .filter((trip) => !keepsBounds(rows, trip, shiftOf(shifts, trip.id)))
    .map((trip) => ({ rule: "Your bound", detail: `${tripName(trip)} starts outside it` }));
  return { shifts, undecided, states, unkept };
}

/** @type {(changes: Iterable<Change>, minutes: (trip: MovedTrip) => string) => [NamedTrip, DecisionRow][]} */
const fixing = (changes, minutes) =>
  [...changes].flatMap((change) =>
    change.trips.map((trip) => /** @type {[NamedTrip, DecisionRow]} */ ([trip, { shift_minutes: minutes(trip) }])),
  );

/** @type {(rows: DecisionRows, change: Change) => DecisionRows} */
export const withAccepted = (rows, change) => {
  const accepted = reached([change], "needs", (other) => decidedState(rows, other) !== "edited");
  return edited(
    rows,
    fixing(accepted, (trip) => String(trip.shiftS / 60)),
  );
};

/**
 * The changes that need it become undecided, and not rejected, so that the next run may find them another way.
 * @type {(rows: DecisionRows, change: Change) => DecisionRows}
 */
export const withRejected = (rows, change) =>
  edited(
    withUndecided(rows, change),
    fixing([change], () => "0"),
  );

/** @type {(rows: DecisionRows, change: Change) => DecisionRows} */
export function withUndecided(rows, change) {
  const undone = reached([change], "neededBy", (other) => decidedState(rows, other) === "accepted");
  return edited(
    rows,
    fixing(undone, () => ""),
  );
}
