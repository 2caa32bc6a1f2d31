// All that the editor says about one timetable of a line.
import { backtest } from "../scoring/backtest.js";
import { connectionFigures, scoreConnections } from "../scoring/connections.js";
import { serviceFigures } from "../scoring/simulation.js";
import { plural } from "../wording.js";
import { editedDrafts } from "./drafts.js";

/**
 * A line's figures, its loads and its connections from the feeders.
 * @param {Terminal} terminal
 * @param {LineSettings} line
 * @param {Meetings | undefined} meetings
 * @param {Timetable} draft If it leaves the line out, the figures are of today's timetable, as it was on each day.
 */
export function assessLine(terminal, line, meetings, draft) {
  const [lineNo, draftS, [openS, closeS]] = [terminal.lines.indexOf(line), draft.get(line.id), terminal.windowS];
  const timesS = draftS ?? line.currentS;
  const canPlay = terminal.days.some((day) => draftS || day.lines[lineNo].isCompared);
  const played = canPlay ? backtest(terminal, draft, lineNo) : undefined;

  const connections = (timesS ? (meetings?.lines ?? []) : []).flatMap((met) => {
    if (!meetings || met.id !== line.id) return [];
    if (!draftS) return scoreConnections(meetings, met, met.callsS);
    const outsideS = met.callsS.filter((timeS) => timeS < openS || timeS > closeS);
    return scoreConnections(meetings, { ...met, extraWalksS: [], waitingNos: [] }, [...outsideS, ...draftS]);
  });
  const gapsS = (timesS ?? []).slice(1).map((timeS, no) => timeS - (timesS?.[no] ?? 0));
  /** @type {Record<string, number>} */
  const figures = {
    ...(timesS && serviceFigures(line, timesS)),
    ...(played && { ...played.row, cost: played.row.operating_cost + played.row.waiting_cost }),
    ...(connections.length && connectionFigures(connections)),
    longest_gap_min: Math.max(...gapsS) / 60,
  };
  return { figures, loads: played?.loads ?? [], connections };
}

/**
 * What the figures rest on, and what the page cannot score, in sentences.
 * @type {(terminal: Terminal, meetings: Meetings[], testDays: number) => string[]}
 */
export function caveats(terminal, meetings, testDays) {
  const hasEditedFeeder = editedDrafts().some(
    (each) => each.dayType === terminal.dayType && terminal.fedBy.includes(each.terminalId),
  );
  const isScored = terminal.days.length > 0;
  return [
    isScored &&
      `Replayed on ${plural(testDays, "test day")}. A draft that is tuned while looking at these days is not a backtest, so do not quote its gain. The same goes for the proposal here, which has learnt from them too.`,
    terminal.isTooLarge &&
      "This line's days are too large to fit in the page, so its waiting is not scored here. Save the draft and run sop score.",
    !isScored &&
      !terminal.isTooLarge &&
      "This line has too few days for a backtest, so its waiting and loads are not scored.",
    isScored &&
      !terminal.hasOwnMinutes &&
      "The records do not give passengers' own minutes, so trust the figures only for the number of departures.",
    terminal.isCoupled &&
      "This terminal's lines share passengers, vehicles or berths, so they are started, scored and saved together.",
    terminal.fedBy.length > 0 && "The lines that feed this terminal come at their recorded times here.",
    hasEditedFeeder &&
      "You have edited one of their terminals, and the page cannot follow that. Save the drafts and run sop score for the exact figures.",
    meetings.some((each) => each.direction === "to_feeder") &&
      "Only connections from the feeders are scored here, since those to them depend on the trips back.",
  ].filter((sentence) => sentence !== false);
}
