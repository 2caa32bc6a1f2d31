// Plays a draft against one day's passengers. The twin of evaluation/queues/simulation.py and evaluation/backtest/drafts.py.
/** @import {Call} from "./boarding.js" */
import { rideLine } from "./along_line.js";
import { board } from "./boarding.js";
import { inPieces } from "./pieces.js";
import { countUpTo, sum } from "./sorted.js";
import { following } from "./timed_riders.js";
import { waiting, waitOfAtMost } from "./waiting.js";

/**
 * The places on a vehicle that leaves at a time.
 * @type {(line: LineSettings, timeS: number) => number}
 */
export const capacityAt = (line, timeS) => line.capacity[countUpTo(line.edgesS, timeS) - 1] ?? Infinity;

/**
 * The figures that need no passengers. `vehicles` is NaN without a round trip.
 * @param {LineSettings} line
 * @param {TimesS} timesS Inside the window.
 */
export function serviceFigures({ edgesS, departureCost, roundTripS }, timesS) {
  return {
    departures: timesS.length,
    vehicles:
      roundTripS === null
        ? NaN
        : Math.max(0, ...timesS.map((timeS, no) => no + 1 - countUpTo(timesS, timeS - roundTripS))),
    operating_cost: sum(timesS.map((timeS) => departureCost[countUpTo(edgesS, timeS) - 1])),
  };
}

/**
 * Each line's departures from the window's start. A line outside the draft runs as it did on the day. Today's trips
 * after the window stay, unless the draft has its own there.
 * @type {(terminal: Terminal, day: Day, draft: Timetable) => Call[][]}
 */
function callsOfLines({ lines, windowS: [openS, closeS] }, day, draft) {
  return lines.map((line, lineNo) => {
    const [draftS, { currentS }] = [draft.get(line.id), day.lines[lineNo]];
    const afterS = draftS?.every((timeS) => timeS <= closeS) ? (currentS ?? []).filter((timeS) => timeS > closeS) : [];
    const timesS = [...(draftS ?? currentS ?? line.testedS), ...afterS].filter((timeS) => timeS >= openS);
    return timesS.map((timeS, departureNo) => ({ timeS, lineNo, departureNo, room: capacityAt(line, timeS) }));
  });
}

/**
 * One line's figures on one day, under the names of the published tables, and the highest load of each departure.
 * @param {Terminal} terminal
 * @param {Day} day
 * @param {Timetable} draft
 * @param {number} lineNo
 */
export function playDay(terminal, day, draft, lineNo) {
  const [line, { later }, [openS, closeS]] = [terminal.lines[lineNo], day.lines[lineNo], terminal.windowS];
  const byLine = callsOfLines(terminal, day, draft);
  const calls = byLine.flat().sort((a, b) => a.timeS - b.timeS);
  const timed =
    day.timed &&
    following(
      day.timed,
      calls.map((call) => call.timeS),
      openS,
    );
  const pieces = timed ? inPieces(timed, terminal.shares, terminal.windowS, day.pieces) : day.pieces;
  const boarded = board(pieces, terminal.lineParts, calls, closeS)[lineNo];
  const journeys = later && rideLine(later, boarded, byLine[lineNo], closeS);

  const parties = journeys ? boarded.parties.concat(journeys.parties) : boarded.parties;
  const [whole, atLaterStops] = [waiting(parties, line), waiting(journeys?.parties ?? [], line)];
  const inside = byLine[lineNo].filter((call) => call.timeS <= closeS);
  const service = serviceFigures(
    line,
    inside.map((call) => call.timeS),
  );
  const loads = (journeys?.loads ?? boarded.boardings).subarray(0, inside.length);
  const unserved = boarded.unserved + (journeys?.unserved ?? 0);
  const hasLimit = inside.some((call) => call.room < Infinity);
  const kpis = {
    ...service,
    passengers: whole.passengers,
    mean_wait_min: whole.meanS / 60,
    p95_wait_min: waitOfAtMost(parties, 0.95 * whole.passengers, whole.longestS) / 60,
    max_wait_min: whole.longestS / 60,
    left_behind: boarded.leftBehind + (journeys?.leftBehind ?? 0),
    unserved,
    max_load_pct: hasLimit ? 100 * Math.max(...inside.map((call, no) => loads[no] / call.room)) : NaN,
    waiting_cost: whole.cost,
    unserved_cost: unserved * line.unservedPrice,
    total_cost: service.operating_cost + whole.cost + unserved * line.unservedPrice,
    terminal_wait_min: (journeys ? waiting(boarded.parties, line) : whole).meanS / 60,
    later_passengers: atLaterStops.passengers,
    later_wait_min: atLaterStops.meanS / 60,
  };
  return { kpis, loads };
}
