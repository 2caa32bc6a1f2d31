// What a run would give a line at other prices. A curve is of one line alone, and knows neither a fixed number of
// departures, nor a regional total, nor what the line shares with others.
import { DATA } from "../charts.js";
import { sum } from "../scoring/sorted.js";
import { count, money, plural } from "../wording.js";
import { findSettings } from "./data.js";

/** @typedef {{departure: number, wait: number}} Factors By how much each price is multiplied. */
/** @typedef {{point: CurvePoint | undefined, why: string}} Limited No point where the page cannot tell the number. */

const HALVINGS = 50;
const LARGEST_CHARGE = 1e9;

/** @type {(point: CurvePoint, factors: Factors) => number} */
export const costAt = ([, , , operating, waiting, unserved], factors) =>
  factors.departure * operating + factors.wait * waiting + unserved;

/** @type {(curve: CurvePoint[], cost: (point: CurvePoint) => number) => CurvePoint} */
export const leastOf = (curve, cost) => curve.reduce((least, point) => (cost(point) < cost(least) ? point : least));

/** @param {LineCharts} line */
const settingsOf = ({ key: [terminalId, , dayType] }) => findSettings(terminalId, dayType);

/**
 * The rule of this name on the line's departures over the whole day.
 * @type {(line: LineCharts, name: string) => (Rule & {shape: "count"}) | undefined}
 */
function allDayRule(line, name) {
  const { rules, windowS } = settingsOf(line);
  return rules
    .filter((rule) => rule.shape === "count")
    .find(
      (rule) =>
        rule.name === name && rule.lines[0] === line.key[1] && rule.firstS <= windowS[0] && rule.lastS >= windowS[1],
    );
}

/**
 * The points between which a regional total may choose. A line whose curve does not tell stays as it is proposed.
 * @type {(line: LineCharts) => CurvePoint[]}
 */
function choices(line) {
  if (line.curve && !settingsOf(line).isCoupled && !allDayRule(line, "departures")) return line.curve;
  const proposed = line.proposedS.length;
  const point = line.curve?.find(([departures]) => departures === proposed);
  return [point ?? [proposed, NaN, 0, proposed * line.prices.departureCost, 0, 0]];
}

/**
 * Shares the regional total, by the one extra charge on departures at which the lines together just keep to it.
 * @type {(line: LineCharts, factors: Factors) => Limited | undefined}
 */
function withinRegion(line, factors) {
  const { departures, budget } = settingsOf(line).region;
  const total = departures ?? budget;
  if (total === null) return undefined;
  const lines = DATA.lines.filter((each) => each.key[2] === line.key[2]);
  const curves = lines.map(choices);
  /** @param {CurvePoint} point */
  const use = (point) => (departures === null ? factors.departure * point[3] : point[0]);
  /** @param {number} charge */
  const chosen = (charge) =>
    curves.map((curve) => leastOf(curve, (point) => costAt(point, factors) + charge * use(point)));
  const wanted = sum(chosen(0).map(use));
  if (departures === null ? wanted <= total : wanted === total) return undefined;
  const key = departures === null ? `budget = ${money(total)}` : `departures = ${count(total)}`;
  let [low, high] = [-LARGEST_CHARGE, LARGEST_CHARGE];
  if (sum(chosen(high).map(use)) > total)
    return { point: undefined, why: `The lines' rules would need more than [region] ${key}, so a run would stop.` };
  for (let step = 0; step < HALVINGS; step++) {
    const middle = (low + high) / 2;
    if (sum(chosen(middle).map(use)) > total) low = middle;
    else high = middle;
  }
  const take = departures === null ? `cost ${money(wanted)} to run` : `take ${plural(wanted, "departure")}`;
  const isProposed = factors.departure === 1 && factors.wait === 1;
  return {
    point: isProposed ? line.curve.find(([own]) => own === line.proposedS.length) : chosen(high)[lines.indexOf(line)],
    why: `The limit is [region] ${key}: with every line's prices changed alike, all the lines would ${take}.`,
  };
}

/**
 * What a line shares with the others of its terminal, and its curve leaves out.
 * @param {LineCharts} line
 */
function sharedLimits(line) {
  const { rules, region } = settingsOf(line);
  const shared = rules.flatMap((rule) =>
    rule.shape === "hold" && ["shared_fleet", "berths"].includes(rule.name) ? [`${rule.name} = ${rule.most}`] : [],
  );
  const regional = region.departures !== null ? "departures" : region.budget !== null && "budget";
  const within = shared.length ? `, within ${shared.join(" and ")}` : ", since they share passengers";
  return `A run plans it together with the terminal's other lines${within}${regional ? `, and under [region] ${regional}` : ""}. It now gives this line ${line.proposedS.length}, and only another run can tell the number at other prices.`;
}

/**
 * The limit that keeps a run from the cheapest point of the line's curve, if there is one.
 * @type {(line: LineCharts, cheapest: CurvePoint, factors: Factors) => Limited | undefined}
 */
export function limitOn(line, cheapest, factors) {
  const fixed = allDayRule(line, "departures")?.most;
  if (fixed !== undefined) {
    const point = line.curve.find(([departures]) => departures === fixed);
    return fixed === cheapest[0] ? undefined : { point, why: `The config fixes departures = ${fixed}.` };
  }
  if (settingsOf(line).isCoupled) return { point: undefined, why: sharedLimits(line) };
  const limited = withinRegion(line, factors);
  return limited?.point === cheapest ? undefined : limited;
}

/**
 * Why the curve stops at this point, if it does.
 * @type {(line: LineCharts, point: CurvePoint) => string}
 */
export function curveEnd(line, point) {
  if (point[0] === allDayRule(line, "min_departures")?.least) return ", the fewest that min_departures allows";
  if (point !== line.curve.at(-1)) return "";
  if (point[0] === allDayRule(line, "max_departures")?.most) return ", the most that max_departures allows";
  return ", where the curve ends";
}
