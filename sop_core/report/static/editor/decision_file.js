// The file decisions.csv, which `sop score` and the key `decisions` read. ingest/drafts/decisions.py has its format.
import { parseClock } from "../wording.js";
import { findRetiming } from "./data.js";
import {
  byKey,
  DECIDING_COLUMNS,
  decides,
  edited,
  isTripsOwn,
  rowOf,
  SHIFT_COLUMNS,
  withoutBlanks,
} from "./decisions.js";
import { parseCsv, saveCsv } from "./files.js";

const PROPOSED = "proposed_shift_minutes";
const ALWAYS_WRITTEN = ["trip_id", "route_name", "current_start_time", "shift_minutes", PROPOSED];
const TIME_COLUMNS = ["not_before", "not_after", "from_time", "until_time", "current_start_time"];
const KNOWN = [...ALWAYS_WRITTEN, ...DECIDING_COLUMNS, ...TIME_COLUMNS, "route_id", "stop_id", "shift_s", "note"];

/**
 * Saves the decisions of all day types, and the undecided shifts of the draft, which bind no run.
 * @type {(rows: DecisionRows, draft: ShiftDraft) => void}
 */
export function saveDecisions(rows, draft) {
  const { trips } = findRetiming();
  /** @type {Map<string, DecisionRow>} */
  const ofTrips = new Map();
  const others = [];
  for (const [key, row] of rows) {
    const trip = isTripsOwn(key, row) && trips.get(row.trip_id);
    if (trip) ofTrips.set(trip.id, rowOf(rows, trip));
    else others.push(row);
  }
  for (const [id, shiftS] of draft.undecided) {
    const trip = trips.get(id);
    if (trip) ofTrips.set(id, { ...rowOf(rows, trip), [PROPOSED]: String(shiftS / 60) });
  }
  const all = [...others, ...ofTrips.values()];
  const header = [...new Set([...ALWAYS_WRITTEN, ...all.flatMap(Object.keys)])];
  saveCsv("decisions.csv", [header, ...all.map((row) => header.map((name) => row[name] ?? ""))]);
}

/**
 * The decisions in a CSV file. Throws an error that names the first row which cannot be used.
 * @type {(bytes: ArrayBuffer) => Decisions}
 */
export function readDecisions(bytes) {
  const [names = [], ...lines] = parseCsv(bytes);
  const header = names.map(columnName);
  if (![...DECIDING_COLUMNS, PROPOSED, "shift_s"].some((name) => header.includes(name)))
    throw new Error("its first row has no column such as shift_minutes or not_before");
  const rows = lines.map((cells, no) =>
    checked(Object.fromEntries(header.map((name, at) => [name, cells[at]])), no + 2),
  );
  const decided = byKey(rows.filter((row) => decides(row) || row.note).map(({ [PROPOSED]: _, ...row }) => row));
  // Each trip's row is written as the page writes it, so that a later edit is told from one that only rewrites it.
  const known = [...decided].flatMap(
    ([key, row]) => (isTripsOwn(key, row) && findRetiming().trips.get(row.trip_id)) || [],
  );
  return {
    rows: edited(
      decided,
      known.map((trip) => [trip, {}]),
    ),
    makesUndecided: rows.some((row) => PROPOSED in row),
  };
}

/** @param {string} text */
function columnName(text) {
  const bare = (/** @type {string} */ name) => name.toLowerCase().replace(/[\s_-]/g, "");
  return KNOWN.find((name) => bare(name) === bare(text)) ?? text;
}

/** @type {(cells: DecisionRow, rowNo: number) => DecisionRow} */
function checked(cells, rowNo) {
  const { shift_s: seconds, ...row } = withoutBlanks(cells);
  const number = (/** @type {string} */ text) => Number(text.replace("−", "-").replace(",", "."));
  if (seconds) row.shift_minutes ??= String(number(seconds) / 60);
  for (const name of SHIFT_COLUMNS.filter((each) => each in row)) {
    if (!Number.isInteger(number(row[name]))) throw new Error(`in row ${rowNo}, ${name} is not in whole minutes`);
    row[name] = String(number(row[name]));
  }
  for (const name of TIME_COLUMNS.filter((each) => each in row))
    if (Number.isNaN(parseClock(row[name]))) throw new Error(`in row ${rowNo}, ${name} is not a time such as 15:05`);
  if (decides(row) && !(row.trip_id || row.stop_id || row.route_id))
    throw new Error(`row ${rowNo} has no trip_id, stop_id or route_id`);
  return row;
}
