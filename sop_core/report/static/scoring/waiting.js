// What passengers' waiting adds up to. The twin of `waiting` in evaluation/queues/boarding.py.
/** @import {Party} from "./boarding.js" */
import { NEGLIGIBLE } from "./boarding.js";

/**
 * The passengers, their mean and longest wait, and the cost of all the waiting. The waits of nobody are NaN.
 * @param {Party[]} parties
 * @param {LineSettings} line
 */
export function waiting(parties, { edgesS, waitRateSteps, weightEdgesS, weightSteps }) {
  let [passengers, waitS, longestS, cost] = [0, 0, 0, 0];
  for (const { people, firstS, lastS, leftS } of parties) {
    passengers += people;
    waitS += people * (leftS - (firstS + lastS) / 2);
    if (people > NEGLIGIBLE) longestS = Math.max(longestS, leftS - firstS);
    for (let weight = 0; weight < weightSteps.length; weight++) {
      const fromS = firstS + weightEdgesS[weight];
      const toS = lastS + weightEdgesS[weight];
      for (let rate = 0; rate < edgesS.length && edgesS[rate] < leftS; rate++) {
        // The step is paid from the later of its edge and the weight's.
        const paidS = meanLead(fromS, toS, leftS) - meanLead(fromS, toS, edgesS[rate]);
        cost += people * weightSteps[weight] * waitRateSteps[rate] * paidS;
      }
    }
  }
  const isEmpty = passengers <= NEGLIGIBLE;
  return { passengers, meanS: isEmpty ? NaN : waitS / passengers, longestS: isEmpty ? NaN : longestS, cost };
}

/**
 * The mean of max(until - t, 0) for t spread evenly from first to last.
 * @type {(firstS: number, lastS: number, untilS: number) => number}
 */
function meanLead(firstS, lastS, untilS) {
  if (untilS >= lastS) return untilS - (firstS + lastS) / 2;
  return untilS <= firstS ? 0 : (untilS - firstS) ** 2 / (2 * (lastS - firstS));
}

/**
 * The least wait that so many people do not exceed. It bisects, and drops the parties that are settled.
 * @param {Party[]} parties
 * @param {number} wanted
 * @param {number} longestS
 */
export function waitOfAtMost(parties, wanted, longestS) {
  let [lowS, highS, settled, open] = [-1e-6, longestS, 0, parties];
  while (highS - lowS > 1e-6) {
    const middleS = (lowS + highS) / 2;
    const kept = [];
    let within = 0;
    for (const party of open) {
      const leastS = party.leftS - party.lastS;
      const mostS = party.leftS - party.firstS;
      if (mostS <= lowS) settled += party.people;
      else if (leastS <= highS) {
        kept.push(party);
        if (mostS <= middleS) within += party.people;
        else if (leastS < middleS) within += (party.people * (middleS - leastS)) / (mostS - leastS);
      }
    }
    open = kept;
    if (settled + within >= wanted * (1 - 1e-12)) highS = middleS;
    else lowS = middleS;
  }
  return Math.max(highS, 0);
}
