// Reads the packed data of the page. evaluation/backtest/replay.py describes the form of the groups.
import { inPieces } from "./pieces.js";

/** @param {string} text Bytes that are compressed with zlib, in base 64. */
function unpackBytes(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < binary.length; at++) bytes[at] = binary.charCodeAt(at);
  return fflate.unzlibSync(bytes);
}

/** @param {string} text */
export function unpackJson(text) {
  return JSON.parse(new TextDecoder().decode(unpackBytes(text)));
}

/**
 * @param {string} text
 * @param {number} labelCount The columns between the key and the passengers.
 * @returns {Groups & {labels: Float64Array[]}}
 */
function unpackGroups(text, labelCount) {
  const planes = unpackBytes(text);
  const count = planes.length / 8 / (5 + labelCount);
  const columns = Array.from({ length: 5 + labelCount }, (_, column) => {
    const bytes = new Uint8Array(8 * count);
    for (let plane = 0; plane < 8; plane++) {
      for (let row = 0; row < count; row++) bytes[8 * row + plane] = planes[(8 * column + plane) * count + row];
    }
    return new Float64Array(bytes.buffer);
  });
  const [stepsS, startS, endS, keys] = columns;
  let wholeS = 0;
  for (let row = 0; row < count; row++) {
    wholeS += stepsS[row];
    startS[row] += wholeS;
    endS[row] += startS[row];
  }
  return { startS, endS, keys, passengers: columns[4 + labelCount], labels: columns.slice(4, -1) };
}

/**
 * @param {PackedLaterStops} packed
 * @param {[number, number]} windowS
 * @returns {LaterStops}
 */
function unpackLaterStops({ riders, isBack, alightingShares }, windowS) {
  const groups = unpackGroups(riders, 1);
  const width = Array.from(groups.keys).some(Boolean) ? isBack.length + 1 : 1;
  const byDestination = Array.from({ length: width }, (_, key) =>
    Array.from({ length: width }, (_, no) => Number(no === key)),
  );
  const byStop = isBack.map((_, stopNo) => {
    const passengers = groups.labels[0].map((no, row) => (no === stopNo ? groups.passengers[row] : 0));
    return passengers.some(Boolean) ? inPieces({ ...groups, passengers }, byDestination, windowS) : null;
  });
  return { byStop, isBack, alightingShares };
}

/**
 * @param {PackedDay} packed
 * @param {TerminalSettings} terminal
 * @returns {Day}
 */
export function unpackDay(packed, { shares, windowS }) {
  const timed = packed.timedArrivals === null ? null : unpackGroups(packed.timedArrivals, 2);
  return {
    pieces: inPieces(unpackGroups(packed.arrivals, 0), shares, windowS),
    timed: timed && { ...timed, fromS: timed.labels[0], toS: timed.labels[1] },
    lines: packed.lines.map((line) => ({ ...line, later: line.later && unpackLaterStops(line.later, windowS) })),
  };
}
