// The planner's drafts, which the browser keeps through a reload and a new run.
// Lines that share passengers, vehicles or berths have one draft, since each line's score depends on the others.
import { findSettings, hasProposal } from "./data.js";
import { UndoHistory } from "./history.js";
import { recall, remember } from "./memory.js";

/** @type {Map<string, {terminalId: string, dayType: string, history: UndoHistory<Draft>, proposal: Draft}>} */
const opened = new Map();
let lastId = 0;

/** @type {(timeS: number) => Departure} */
export const newDeparture = (timeS) => ({ id: ++lastId, timeS, isPinned: false });

/** @type {(terminal: TerminalSettings, line: LineSettings) => LineSettings[]} */
export const linesEditedWith = (terminal, line) => (terminal.isCoupled ? terminal.lines : [line]);

/**
 * The history of a line's draft, which starts as the proposal.
 * @type {(terminal: TerminalSettings & {terminalId: string, dayType: string}, line: LineSettings) => UndoHistory<Draft>}
 */
export function draftOf(terminal, line) {
  const [lines, { terminalId, dayType }] = [linesEditedWith(terminal, line), terminal];
  const key = JSON.stringify([terminalId, dayType, lines[0].id]);
  /** @type {Draft} */
  const proposal = new Map(lines.map((each) => [each.id, each.proposedS.map(newDeparture)]));
  const entry = opened.get(key) ?? { terminalId, dayType, history: new UndoHistory(proposal), proposal };
  opened.set(key, entry);
  return entry.history;
}

/**
 * The drafts that have been edited, and the one on show.
 * @param {UndoHistory<Draft>} [shown]
 */
export const editedDrafts = (shown) =>
  [...opened.values()].filter(({ history }) => history.past.length || history === shown);

/** @param {Draft} draft */
const plainLines = (draft) =>
  [...draft].map(([id, departures]) => ({ id, departures: departures.map((each) => [each.timeS, each.isPinned]) }));

/** Has the browser keep the drafts that differ from the proposal, and returns whether it does. */
export function rememberDrafts() {
  const differing = editedDrafts().filter(
    ({ history, proposal }) => JSON.stringify(plainLines(history.present)) !== JSON.stringify(plainLines(proposal)),
  );
  const lines = differing.flatMap(({ terminalId, dayType, history }) =>
    plainLines(history.present).map((line) => ({ terminalId, dayType, ...line })),
  );
  return remember("drafts", lines);
}

/** Takes up the drafts that the browser kept, each as one step from the proposal, where they still fit this run. */
export function recallDrafts() {
  /** @type {{terminalId: string, dayType: string, id: string, departures: [number, boolean][]}[]} */
  const kept = recall("drafts") ?? [];
  for (const { terminalId, dayType, id, departures } of kept) {
    if (!hasProposal(terminalId, dayType)) continue;
    const settings = findSettings(terminalId, dayType);
    const line = settings.lines.find((each) => each.id === id);
    if (!line) continue;
    const inside = departures.filter(([timeS]) => settings.windowS[0] <= timeS && timeS <= settings.windowS[1]);
    const history = draftOf({ ...settings, terminalId, dayType }, line);
    const own = inside.map(([timeS, isPinned]) => ({ ...newDeparture(timeS), isPinned }));
    history.set(withLine(history.present, id, own), history.past.length > 0);
    history.recalled = history.present;
  }
}

/** @type {(draft: Draft) => Timetable} */
export const timetableOf = (draft) =>
  new Map([...draft].map(([id, departures]) => [id, departures.map((each) => each.timeS)]));

/** @type {(draft: Draft, lineId: string, departures: Departure[]) => Draft} */
export const withLine = (draft, lineId, departures) =>
  new Map(draft).set(
    lineId,
    departures.sort((a, b) => a.timeS - b.timeS),
  );

/**
 * A line at other times, with its pinned departures still there.
 * @type {(draft: Draft, lineId: string, timesS: TimesS) => Draft}
 */
export function restarted(draft, lineId, timesS) {
  const pinned = (draft.get(lineId) ?? []).filter((each) => each.isPinned);
  const others = afterMoves(
    timesS,
    pinned.map((each) => [each.timeS, null]),
  );
  return withLine(draft, lineId, [...pinned, ...others.map(newDeparture)]);
}

/** @type {(timesS: TimesS, moves: Move[]) => number[]} */
export function afterMoves(timesS, moves) {
  const moved = [...timesS];
  for (const [fromS, toS] of moves) {
    if (fromS !== null && moved.includes(fromS)) moved.splice(moved.indexOf(fromS), 1);
    if (toS !== null) moved.push(toS);
  }
  return moved;
}
