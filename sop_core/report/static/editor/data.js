// The editor's data, each part unpacked when it is first needed, and `sop.score`.
import { embeddedJson } from "../dom.js";
import { backtest } from "../scoring/backtest.js";
import { rising } from "../scoring/sorted.js";
import { unpackDay, unpackJson } from "../scoring/unpack.js";

const TERMINALS_KEPT = 4; // unpacked days take far more memory than the page does
/** @type {EditorData} */
const PACKED = embeddedJson("editor-data");
/** @type {Terminal[]} */
let recent = [];
/** @type {Map<string, TerminalSettings>} */
const knownSettings = new Map();
/** @type {Map<string, Trip[]>} */
const knownTrips = new Map();
/** @type {Retiming | undefined} */
let knownRetiming;

/** @type {(terminalId: string, dayType: string) => boolean} */
export const hasProposal = (terminalId, dayType) =>
  PACKED.terminals.some((each) => each.terminalId === terminalId && each.dayType === dayType);

/**
 * A terminal's settings, without the cost of unpacking its days.
 * @type {(terminalId: string, dayType: string) => TerminalSettings}
 */
export function findSettings(terminalId, dayType) {
  const key = JSON.stringify([terminalId, dayType]);
  const known = knownSettings.get(key);
  if (known) return known;
  const packed = PACKED.terminals.find((each) => each.terminalId === terminalId && each.dayType === dayType);
  if (!packed) throw new Error(`This report has no proposal for ${key}.`);
  const settings = unpackJson(packed.settings);
  knownSettings.set(key, settings);
  return settings;
}

/** @type {(terminalId: string, dayType: string) => Terminal | undefined} */
export function findTerminal(terminalId, dayType) {
  /** @param {{terminalId: string, dayType: string}} each */
  const isWanted = (each) => each.terminalId === terminalId && each.dayType === dayType;
  const [known, packed] = [recent.find(isWanted), PACKED.terminals.find(isWanted)];
  if (known || !packed) return known;
  const settings = findSettings(terminalId, dayType);
  /** @type {PackedDay[]} */
  const days = packed.days === null ? [] : unpackJson(packed.days);
  const terminal = {
    ...settings,
    terminalId,
    dayType,
    days: days.map((day) => unpackDay(day, settings)),
    isTooLarge: packed.days === null,
  };
  recent = [terminal, ...recent].slice(0, TERMINALS_KEPT);
  return terminal;
}

/**
 * The meetings with the feeders on a day type, at one terminal or at all.
 * @type {(dayType: string, terminalId?: string) => Meetings[]}
 */
export function findMeetings(dayType, terminalId) {
  const own = PACKED.meetings.filter(
    (each) => each.dayType === dayType && each.terminalId === (terminalId ?? each.terminalId),
  );
  return own.map((each) => unpackJson(each.packed));
}

/** @type {(dayType: string) => Trip[]} */
export function findTrips(dayType) {
  const packed = PACKED.trips.find((each) => each.dayType === dayType)?.packed;
  const trips = knownTrips.get(dayType) ?? (packed ? unpackJson(packed) : []);
  knownTrips.set(dayType, trips);
  return trips;
}

/**
 * A retiming over all its day types.
 * @returns {Retiming}
 */
export function findRetiming() {
  if (knownRetiming) return knownRetiming;
  /** @type {PackedRetiming} */
  const { moved, ties, decisions } = unpackJson(PACKED.retiming);
  /** @type {Map<number, Change>} */
  const changes = new Map();
  /** @param {number} number */
  const numbered = (number) => {
    const change = changes.get(number) ?? { number, trips: [], needs: [], neededBy: [] };
    changes.set(number, change);
    return change;
  };
  for (const trip of moved) {
    const change = numbered(trip.changeNo);
    if (change.trips.push(trip) > 1) continue;
    change.needs = trip.needs.map(numbered);
    for (const needed of change.needs) needed.neededBy.push(change);
  }
  const listed = [...moved, ...PACKED.trips.flatMap((each) => findTrips(each.dayType))];
  knownRetiming = {
    changes: [...changes.values()],
    changeOf: new Map(moved.map((trip) => [trip.id, numbered(trip.changeNo)])),
    trips: new Map(listed.map((trip) => [trip.id, trip])),
    ties,
    decisions,
  };
  return knownRetiming;
}

/**
 * Scores one line's departures on the backtest's days, as `sop score` does. The other lines run as they do today.
 * @param {string} terminalId
 * @param {string} lineId
 * @param {string} dayType
 * @param {Iterable<number>} departuresS Seconds of the service day, in any order.
 * @returns {Record<string, string | number | null>} The columns of the table `backtest`.
 */
export function score(terminalId, lineId, dayType, departuresS) {
  const terminal = findTerminal(terminalId, dayType);
  const lineNo = terminal?.lines.findIndex((line) => line.id === lineId) ?? -1;
  const name = `line "${lineId}" of terminal "${terminalId}" on day type "${dayType}"`;
  if (!terminal || lineNo < 0) throw new Error(`This report has no proposal for ${name}.`);
  if (terminal.isTooLarge) throw new Error(`The days of ${name} are too large for this report. Use sop score.`);
  if (!terminal.days.length) throw new Error(`There are too few days to score ${name}.`);
  const timesS = rising(departuresS);
  if (!timesS.every(Number.isFinite)) throw new Error("Give the departures in seconds, such as 23400 for 06:30.");
  const { row } = backtest(terminal, new Map([[lineId, timesS]]), lineNo);
  const figures = Object.entries(row).map(([column, value]) => [column, Number.isNaN(value) ? null : value]);
  return {
    terminal_id: terminalId,
    line_id: lineId,
    day_type: dayType,
    timetable: "draft",
    ...Object.fromEntries(figures),
  };
}
