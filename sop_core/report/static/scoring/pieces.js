// Cuts groups of passengers, which may overlap in time, into pieces that do not. The twin of evaluation/queues/pieces.py.
import { countBelow } from "./sorted.js";

/**
 * The groups' passengers inside the window.
 * @param {Groups} groups
 * @param {number[][]} shares By key and stream. They split each group by its key.
 * @param {[number, number]} windowS
 * @param {Pieces} [others] Passengers to add, who are already split into the same streams.
 * @returns {Pieces}
 */
export function inPieces({ startS, endS, keys, passengers }, shares, [openS, closeS], others) {
  const width = shares[0].length;
  const inside = [];
  const timesS = new Float64Array(2 * (startS.length + (others?.startS.length ?? 0)));
  let count = 0;
  for (let group = 0; group < startS.length; group++) {
    if (!(passengers[group] > 0 && endS[group] >= openS && startS[group] <= closeS)) continue;
    inside.push(group);
    timesS[count++] = Math.max(startS[group], openS);
    if (endS[group] > startS[group]) timesS[count++] = Math.min(endS[group], closeS);
  }
  for (let piece = 0; others && piece < others.startS.length; piece++) {
    timesS[count++] = others.startS[piece];
    if (others.endS[piece] > others.startS[piece]) timesS[count++] = others.endS[piece];
  }
  const edgesS = distinct(timesS.subarray(0, count).sort());

  // Row 2i is the instant at edge i, and row 2i + 1 the stretch from there to the next edge.
  const mass = new Float64Array(2 * edgesS.length * width);
  /** @type {(fromS: number, toS: number, people: number, split: ArrayLike<number>, first: number) => void} */
  const spread = (fromS, toS, people, split, first) => {
    let edge = countBelow(edgesS, Math.max(fromS, openS));
    for (let no = 0; toS === fromS && no < width; no++) mass[2 * edge * width + no] += people * split[first + no];
    for (; toS > fromS && edgesS[edge] < Math.min(toS, closeS); edge++) {
      const part = (people * (edgesS[edge + 1] - edgesS[edge])) / (toS - fromS);
      for (let no = 0; no < width; no++) mass[(2 * edge + 1) * width + no] += part * split[first + no];
    }
  };
  for (const group of inside) spread(startS[group], endS[group], passengers[group], shares[keys[group]], 0);
  for (let piece = 0; others && piece < others.startS.length; piece++) {
    spread(others.startS[piece], others.endS[piece], 1, others.passengers, piece * width);
  }
  return withoutEmptyRows(edgesS, mass, width);
}

/** @param {Float64Array} values Rising, and overwritten. */
function distinct(values) {
  let count = 0;
  for (let at = 0; at < values.length; at++) {
    if (!count || values[at] !== values[count - 1]) values[count++] = values[at];
  }
  return values.subarray(0, count);
}

/** @type {(edgesS: Float64Array, mass: Float64Array, width: number) => Pieces} */
function withoutEmptyRows(edgesS, mass, width) {
  const [startS, endS] = [new Float64Array(2 * edgesS.length), new Float64Array(2 * edgesS.length)];
  let count = 0;
  for (let row = 0; row < 2 * edgesS.length; row++) {
    let people = 0;
    for (let no = 0; no < width; no++) {
      people += mass[row * width + no];
      mass[count * width + no] = mass[row * width + no];
    }
    startS[count] = edgesS[row >> 1];
    endS[count] = edgesS[(row + 1) >> 1];
    if (people) count++;
  }
  return {
    startS: startS.subarray(0, count),
    endS: endS.subarray(0, count),
    passengers: mass.subarray(0, count * width),
    width,
  };
}
