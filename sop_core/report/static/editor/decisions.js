// A planner's decisions on a retiming. They are kept as the rows of their file, so that a loaded file loses nothing.
// A decision names trips and never a change, and so it still holds in a later run.
import { clock, parseClock } from "../wording.js";

const DAY_S = 86400;
export const SHIFT_COLUMNS = ["shift_minutes", "min_shift_minutes", "max_shift_minutes"];
export const DECIDING_COLUMNS = [...SHIFT_COLUMNS, "not_before", "not_after"];
const SUBJECT_COLUMNS = ["trip_id", "route_id", "stop_id", "from_time", "until_time"];

/** @param {DecisionRow} row */
const keyOf = (row) => JSON.stringify(SUBJECT_COLUMNS.map((name) => row[name] ?? ""));

/** @param {DecisionRow} row */
export const decides = (row) => DECIDING_COLUMNS.some((name) => name in row);

/** @param {DecisionRow} row */
export const withoutBlanks = (row) => Object.fromEntries(Object.entries(row).filter(([, text]) => text));

/**
 * Whether the row is its trip's own. The others name a stop, a route or a period, or say something else of that trip.
 * @type {(key: string, row: DecisionRow) => boolean}
 */
export const isTripsOwn = (key, row) => "trip_id" in row && key === keyOf({ trip_id: row.trip_id });

/**
 * The rows by what they are about. Two about the same thing become one, unless they fill one column differently.
 * @type {(rows: DecisionRow[]) => DecisionRows}
 */
export function byKey(rows) {
  /** @type {Map<string, DecisionRow>} */
  const keyed = new Map();
  for (const { route_id: routeId, ...cells } of rows) {
    const row = routeId && !cells.trip_id ? { route_id: routeId, ...cells } : cells;
    const known = keyed.get(keyOf(row)) ?? {};
    const agrees = Object.keys(row).every((name) => row[name] === (known[name] ?? row[name]));
    keyed.set(agrees ? keyOf(row) : JSON.stringify(row), agrees ? { ...known, ...row } : row);
  }
  return keyed;
}

/**
 * How far a time of a row lies after the trip's start, by the clock, so that "00:30" and "24:30" are the same.
 * @type {(trip: NamedTrip, text: string) => number}
 */
function afterStartS(trip, text) {
  const apartS = parseClock(text) - trip.startS;
  return apartS - DAY_S * Math.round(apartS / DAY_S);
}

/**
 * The trip's own row, with its shifts measured from its start in this run.
 * @type {(rows: DecisionRows, trip: NamedTrip) => DecisionRow}
 */
export function rowOf(rows, trip) {
  const row = { ...rows.get(keyOf({ trip_id: trip.id })) };
  // A row that names no start counts from the timetable before any adoption.
  const fromS = row.current_start_time ? afterStartS(trip, row.current_start_time) : -(trip.adoptedS ?? 0);
  for (const name of SHIFT_COLUMNS) if (name in row) row[name] = String(Number(row[name]) + fromS / 60);
  return { ...row, trip_id: trip.id, route_name: trip.route, current_start_time: clock(trip.startS) };
}

/**
 * What is decided of a trip's shift, in seconds: what it is fixed at, if anything, and its bounds.
 * @type {(rows: DecisionRows, trip: NamedTrip) => {fixedS: number | null, leastS: number, mostS: number}}
 */
export function decidedShift(rows, trip) {
  const row = rowOf(rows, trip);
  /** @type {(shift: string, time: string) => number[]} */
  const boundsS = (shift, time) => [
    ...(shift in row ? [60 * Number(row[shift])] : []),
    ...(time in row ? [afterStartS(trip, row[time])] : []),
  ];
  const isOneShift = "min_shift_minutes" in row && row.min_shift_minutes === row.max_shift_minutes;
  const fixed = row.shift_minutes ?? (isOneShift ? row.min_shift_minutes : null);
  return {
    fixedS: fixed === null ? null : 60 * Number(fixed),
    leastS: Math.max(...boundsS("min_shift_minutes", "not_before")),
    mostS: Math.min(...boundsS("max_shift_minutes", "not_after")),
  };
}

/**
 * The rows with some cells of some trips changed. An empty text clears a cell.
 * @type {(rows: DecisionRows, edits: [trip: NamedTrip, cells: DecisionRow][]) => DecisionRows}
 */
export function edited(rows, edits) {
  const changed = new Map(rows);
  for (const [trip, cells] of edits) {
    const row = withoutBlanks({ ...rowOf(changed, trip), ...cells });
    if (decides(row) || row.note) changed.set(keyOf(row), row);
    else changed.delete(keyOf(row));
  }
  return changed;
}

/**
 * Other rows, with what has been edited since `before` done to them too.
 * @type {(rows: DecisionRows, before: DecisionRows, after: DecisionRows) => DecisionRows}
 */
export function withSameEdits(rows, before, after) {
  const changed = new Map(rows);
  for (const key of before.keys()) if (!after.has(key)) changed.delete(key);
  for (const [key, row] of after) if (JSON.stringify(row) !== JSON.stringify(before.get(key))) changed.set(key, row);
  return changed;
}
