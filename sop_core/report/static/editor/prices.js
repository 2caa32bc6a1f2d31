// Sliders for the two prices: what would be cheapest on the trade-off curve, and over what range the advice holds.
// A slider scales a price in all of its periods alike, so each cost that has been found is only multiplied.
import { fillFrom, one } from "../dom.js";
import { figure, money, plural } from "../wording.js";
import { costAt, curveEnd, leastOf, limitOn } from "./limits.js";

const REACH = 3; // doublings of a price either way
const NEAR_CHEAPEST = 0.01;
const FACTORS = Array.from({ length: 200 * REACH + 1 }, (_, step) => 2 ** (step / 100 - REACH));
const MARK = "At the sliders' prices";

/** @param {number} value */
const price = (value) => Number(value.toPrecision(3)).toLocaleString("en", { maximumFractionDigits: 6 });

/**
 * The cheapest point of the curve, and by what share the proposed number of departures costs more.
 * @param {LineCharts} line
 * @param {number} departureFactor
 * @param {number} waitFactor
 */
function cheapest({ curve, proposedS }, departureFactor, waitFactor) {
  /** @param {CurvePoint} point */
  const cost = (point) => costAt(point, { departure: departureFactor, wait: waitFactor });
  const best = leastOf(curve, cost);
  const proposed = curve.find(([departures]) => departures === proposedS.length);
  return { best, excess: proposed ? cost(proposed) / cost(best) - 1 : NaN };
}

/**
 * Shades the factors of the price of waiting at which something holds, and gives them in words.
 * @type {(band: HTMLElement, holds: (factor: number) => boolean, pricePerHour: number) => string}
 */
function showRange(band, holds, pricePerHour) {
  const factors = FACTORS.filter(holds);
  const [low, high] = [factors[0] ?? 1, factors.at(-1) ?? 1];
  const [from, to] = [low, high].map((factor) => (50 * (Math.log2(factor) + REACH)) / REACH);
  band.style.setProperty("--from", `${from}%`);
  band.style.setProperty("--to", `${to}%`);
  if (!factors.length) return "at no price of waiting on this slider";
  if (factors.length === FACTORS.length) return "at every price of waiting on this slider";
  return `while an hour's waiting is worth from ${price(low * pricePerHour)}${low === FACTORS[0] ? " or less" : ""} to ${price(high * pricePerHour)}${high === FACTORS.at(-1) ? " or more" : ""}`;
}

/** @type {(article: HTMLElement, line: LineCharts) => void} */
export function openPrices(article, line) {
  const holder = article.querySelector("[data-prices]");
  const { departureCost, waitCostPerHour, savings } = line.prices;
  if (!(holder instanceof HTMLElement && departureCost && waitCostPerHour)) return;
  fillFrom(holder, "prices");
  const sliders = ["departure", "wait"].map((name) =>
    Object.assign(one(`[name="${name}"]`, holder, HTMLInputElement), { min: -REACH, max: REACH }),
  );
  const [tested, fitted] = [".tested", ".fitted"].map((name) => one(name, holder));

  const show = () => {
    const [departureFactor, waitFactor] = sliders.map((slider) => 2 ** slider.valueAsNumber);
    for (const [no, text] of [departureFactor * departureCost, waitFactor * waitCostPerHour].map(price).entries()) {
      one(`[data-price="${sliders[no].name}"]`, holder).textContent = text;
      sliders[no].setAttribute("aria-valuetext", text);
    }
    const { best, excess } = cheapest(line, departureFactor, waitFactor);
    const limit = limitOn(line, best, { departure: departureFactor, wait: waitFactor });
    const alone = `${plural(best[0], "departure")}${curveEnd(line, best)}`;
    const proposed =
      Number.isNaN(excess) || best[0] === line.proposedS.length
        ? ""
        : ` The proposed ${line.proposedS.length} cost ${excess < 0.001 ? "under 0.1" : figure(100 * excess)}% more.`;
    const limited = limit?.point
      ? `At these prices, a run would give this line about ${plural(limit.point[0], "departure")}.`
      : "The curve cannot tell what a run would give this line.";
    one(".cheapest", holder).textContent = limit
      ? limited
      : `At these prices, the curve is cheapest with ${alone}.${proposed}`;
    one(".limit", holder).textContent = limit
      ? `${limit.why} On its own, the line would be cheapest with ${alone}.`
      : "";
    const near = showRange(
      fitted,
      (factor) => cheapest(line, departureFactor, factor).excess <= NEAR_CHEAPEST,
      waitCostPerHour,
    );
    fitted.textContent = `The proposed number of departures is within 1% of the cheapest ${near}.`;
    fitted.hidden = Number.isNaN(excess) || Boolean(limit);
    tested.hidden = !savings;
    if (savings) {
      /** @param {number} factor */
      const saving = (factor) => departureFactor * savings[0] + factor * savings[1];
      const range = showRange(tested, (factor) => saving(factor) > 0, waitCostPerHour);
      const now = `${money(Math.abs(saving(waitFactor)))} a day ${saving(waitFactor) > 0 ? "less" : "more"}`;
      tested.textContent = `On the test days, the proposal costs less than today's timetable ${range}. At these prices it costs ${now}.`;
    }
    const isMoved = departureFactor !== 1 || waitFactor !== 1;
    markOnCurve(one('[data-chart="tradeoff"]', article), isMoved ? (limit ? limit.point : best) : undefined);
  };
  for (const slider of sliders) slider.oninput = show;
  one("button", holder).onclick = () => {
    for (const slider of sliders) slider.value = "0";
    show();
  };
  show();
}

/** @type {(canvas: HTMLElement, point: CurvePoint | undefined) => void} */
function markOnCurve(canvas, point) {
  const chart = Chart.getChart(canvas);
  /** @type {{label: string}[]} */
  const datasets = chart.data.datasets;
  const others = datasets.filter((each) => each.label !== MARK);
  if (!point && others.length === datasets.length) return;
  const style = {
    pointStyle: "rectRot",
    pointRadius: 9,
    borderColor: "#007a5a",
    backgroundColor: "#007a5a",
    order: -2,
  };
  chart.data.datasets = point ? [...others, { label: MARK, data: [{ x: point[0], y: point[1] }], ...style }] : others;
  chart.update();
}
