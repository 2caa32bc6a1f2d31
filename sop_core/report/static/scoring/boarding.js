// Who boards what, first come first served. The twin of `board` in evaluation/queues/boarding.py.
// A position on the timeline is a piece's index plus the fraction of that piece which has been passed.

export const NEGLIGIBLE = 1e-7; // passengers; what rounding leaves over

/**
 * People who left together, and were ready evenly from `firstS` to `lastS`. `departureNo` is -1 if they never left.
 * @typedef {{people: number, firstS: number, lastS: number, leftS: number, departureNo: number}} Party
 * @typedef {{parties: Party[], boardings: Float64Array, leftBehind: number, unserved: number}} Boarded
 * @typedef {{timeS: number, lineNo: number, departureNo: number, room: number}} Call
 */

/**
 * Serves a queue, and gives what each line took.
 * @param {Pieces} pieces
 * @param {number[][]} lineParts By line and stream: the part of the stream that counts towards the line.
 * @param {Call[]} calls The departures of all lines, in order. `departureNo` counts within the line.
 * @param {number} closeS When the wait of those who never leave ends.
 * @returns {Boarded[]}
 */
export function board({ startS, endS, passengers, width }, lineParts, calls, closeS) {
  const streamsOf = lineParts.map((parts) => [...parts.keys()].filter((stream) => parts[stream] > 0));
  /** @type {Boarded[]} */
  const lines = lineParts.map((_, no) => {
    const boardings = new Float64Array(calls.filter((call) => call.lineNo === no).length);
    return { parties: [], boardings, leftBehind: 0, unserved: 0 };
  });
  /** @type {(people: number, first: number, last: number, leftS: number, departureNo: number) => Party} */
  const party = (people, first, last, leftS, departureNo) => {
    const piece = Math.floor(first);
    const lengthS = endS[piece] - startS[piece];
    const lastS = Math.min(startS[piece] + (last - piece) * lengthS, leftS);
    return { people, firstS: startS[piece] + (first - piece) * lengthS, lastS, leftS, departureNo };
  };
  const [boardedTo, refusedTo] = [new Float64Array(width), new Float64Array(width)];
  let wholePieces = 0;

  for (const { timeS, lineNo, departureNo, room } of calls) {
    const [line, streams] = [lines[lineNo], streamsOf[lineNo]];
    while (wholePieces < endS.length && endS[wholePieces] <= timeS) wholePieces++;
    let readyTo = wholePieces;
    if (wholePieces < endS.length && startS[wholePieces] < timeS) {
      readyTo += (timeS - startS[wholePieces]) / (endS[wholePieces] - startS[wholePieces]);
    }

    let position = Math.min(readyTo, ...streams.map((stream) => boardedTo[stream]));
    let isFull = false;
    while (position < readyTo && !isFull) {
      const piece = Math.floor(position);
      let reach = Math.min(readyTo, piece + 1);
      let density = 0;
      for (const stream of streams) {
        if (boardedTo[stream] <= position) density += passengers[piece * width + stream];
        else reach = Math.min(reach, boardedTo[stream]);
      }
      const roomLeft = Math.max(room - line.boardings[departureNo], 0);
      isFull = density * (reach - position) > roomLeft + NEGLIGIBLE;
      if (isFull) reach = position + roomLeft / density;
      for (const stream of streams) boardedTo[stream] = Math.max(boardedTo[stream], reach);
      const people = density * (reach - position);
      if (people > 0) {
        line.parties.push(party(people, position, reach, timeS, departureNo));
        line.boardings[departureNo] += people;
      }
      position = reach;
    }

    for (const stream of isFull ? streams : []) {
      // Someone refused twice still counts once.
      for (let from = Math.max(boardedTo[stream], refusedTo[stream]); from < readyTo; from = Math.floor(from) + 1) {
        const reach = Math.min(readyTo, Math.floor(from) + 1);
        line.leftBehind += passengers[Math.floor(from) * width + stream] * (reach - from);
      }
      refusedTo[stream] = readyTo;
    }
  }

  for (const [no, line] of lines.entries()) {
    for (const stream of streamsOf[no]) {
      for (let from = boardedTo[stream]; from < endS.length; from = Math.floor(from) + 1) {
        const reach = Math.floor(from) + 1;
        const people = passengers[Math.floor(from) * width + stream] * (reach - from) * lineParts[no][stream];
        line.parties.push(party(people, from, reach, closeS, -1));
        line.unserved += people;
      }
    }
  }
  return lines;
}
