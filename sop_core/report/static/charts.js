// The charts of a line and of the region, as Chart.js configs. Shapes and dashes repeat what the colours say.
import { embeddedJson } from "./dom.js";
import { clock } from "./wording.js";

/**
 * @typedef {{x: number, y: number}} Point
 * @typedef {{label: string, data: Point[], [option: string]: unknown}} Dataset
 * @typedef {{from: number, to: number}} Span
 */

/** @type {ChartData} */
export const DATA = embeddedJson("chart-data");
/** @type {Record<string, string>} */
export const TIMETABLE_NAMES = embeddedJson("timetable-names");
export const PROPOSED = "#0072b2";
export const TODAY = "#d55e00";
export const INK = "#1c2430";
const NEUTRAL = "#a3acb9";
export const HOUR_S = 3600;
const SPAN_S = 3 * HOUR_S;
const FEW_UNSERVED = 0.5;
const TOOLTIP_FRAME_PX = 50; // its padding, its colour and its pointer
const MOST_IN_TOOLTIP = 2; // of marks that lie on each other: what the lowest chart has room for

Object.assign(Chart.defaults, { animation: false, maintainAspectRatio: false, color: INK, locale: "en" });
Chart.defaults.devicePixelRatio = Math.max(devicePixelRatio, 2); // sharp on paper too
Chart.defaults.font.family = "system-ui, sans-serif";
Chart.defaults.plugins.legend.labels.usePointStyle = true;
Chart.defaults.plugins.legend.labels.boxHeight = 8;
Chart.defaults.interaction.intersect = false;

/** @param {number} seconds */
export const clockMinute = (seconds) => clock(60 * Math.floor(seconds / 60));
/** @param {number} value */
export const rounded = (value) => value.toLocaleString("en", { maximumFractionDigits: 1 });
/** @type {(line: LineCharts, slot: number) => number} */
const slotTime = (line, slot) => line.firstSlotS + slot * line.slotS;
/** @param {LineCharts} line */
const lastSlotTime = (line) => slotTime(line, line.arrivals.length - 1);
/** @type {(text: string, more?: object) => object} */
export const axis = (text, more) => ({
  type: "linear",
  title: { display: true, text },
  grid: { color: "#e9ecf0" },
  ...more,
});
/** @param {string} colour */
const colours = (colour) => ({ borderColor: colour, backgroundColor: colour });
/** @type {(label: string, data: Point[], colour: string, more?: object) => Dataset} */
export const stroke = (label, data, colour, more) => ({
  label,
  data,
  ...colours(colour),
  showLine: true,
  borderWidth: 2,
  pointRadius: 0,
  pointStyle: "line",
  ...more,
});
/** @type {(label: string, data: Point[], colour: string, pointStyle: string, more?: object) => Dataset} */
export const marks = (label, data, colour, pointStyle, more) => ({
  label,
  data,
  ...colours(colour),
  pointStyle,
  pointRadius: 7,
  pointHoverRadius: 8,
  order: -1,
  ...more,
});

/** @type {(min: number, max: number) => object} */
export function timeAxis(min, max) {
  const stepSize = max - min > SPAN_S ? HOUR_S : HOUR_S / 4;
  return axis("Time of day", {
    min,
    max,
    ticks: { stepSize, callback: clockMinute, maxRotation: 0, autoSkipPadding: 14, includeBounds: false },
  });
}

/**
 * The lines of a text in the charts' font. A tooltip is drawn inside its chart, which would cut a longer one off.
 * @type {(text: string, context: CanvasRenderingContext2D, widthPx: number) => string[]}
 */
function wrapped(text, context, widthPx) {
  context.save();
  context.font = `${Chart.defaults.font.size}px ${Chart.defaults.font.family}`;
  const [first, ...words] = text.split(" ");
  const lines = [first];
  for (const word of words) {
    const longer = `${lines[lines.length - 1]} ${word}`;
    if (context.measureText(longer).width <= widthPx) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  context.restore();
  return lines;
}

/**
 * @template {Point} P
 * @param {Dataset[]} datasets
 * @param {object} scales
 * @param {(point: P, dataset: Dataset) => string} describe
 */
export function scatter(datasets, scales, describe) {
  /** @param {{dataset: Dataset, raw: P, chart: {ctx: CanvasRenderingContext2D, width: number}}} item */
  const label = ({ dataset, raw, chart }) =>
    wrapped(`${dataset.label}: ${describe(raw, dataset)}`, chart.ctx, chart.width - TOOLTIP_FRAME_PX);
  /** @type {(item: unknown, at: number) => boolean} */
  const filter = (_, at) => at < MOST_IN_TOOLTIP;
  const tooltip = { filter, callbacks: { title: () => "", label } };
  return {
    type: "scatter",
    data: { datasets: datasets.filter((each) => each.data.length) },
    options: { scales, plugins: { tooltip } },
  };
}

/**
 * Passengers who are ready by a time. Those of a slot come evenly over the minutes before it.
 * @type {(line: LineCharts, timeS: number) => number}
 */
function arrivedBy(line, timeS) {
  const position = (timeS - line.firstSlotS) / line.slotS;
  return line.arrivals.reduce((sum, each, slot) => sum + each * Math.min(Math.max(position - slot + 1, 0), 1), 0);
}

/** @type {(line: LineCharts, departuresS: TimesS | null) => Point[]} */
function departedSteps(line, departuresS) {
  if (!departuresS) return [];
  let departed = 0;
  const steps = [{ x: line.firstSlotS, y: 0 }];
  for (const timeS of departuresS) {
    steps.push({ x: timeS, y: departed });
    departed = Math.min(arrivedBy(line, timeS), departed + (line.capacity ?? Infinity));
    steps.push({ x: timeS, y: departed });
  }
  return [...steps, { x: lastSlotTime(line), y: departed }];
}

/**
 * The spans that the cumulative diagram can show. Over a whole day its gaps are too small to see.
 * @param {LineCharts} line
 */
export function spans(line) {
  const [first, last] = [line.firstSlotS, lastSlotTime(line)];
  const parts = [];
  for (let start = first; last - first > SPAN_S && start < last; start += SPAN_S) {
    const from = Math.min(start, last - SPAN_S);
    parts.push({ from, to: from + SPAN_S, passengers: arrivedBy(line, from + SPAN_S) - arrivedBy(line, from) });
  }
  const most = Math.max(...parts.map((part) => part.passengers));
  const named = parts.map((part) => ({
    ...part,
    label: `${clockMinute(part.from)} to ${clockMinute(part.to)}`,
    isBusiest: part.passengers === most,
  }));
  return [...named, { from: first, to: last, label: "Whole day", isBusiest: !parts.length }];
}

/** @type {Record<string, (line: LineCharts, span: Span) => object>} */
export const LINE_CHARTS = {
  arrivals(line) {
    const slots = line.arrivals.map((y, slot) => ({ x: slotTime(line, slot), y }));
    /** @type {(timesS: TimesS | null, y: number) => Point[]} */
    const row = (timesS, y) => (timesS ?? []).map((x) => ({ x, y }));
    const inRow = { yAxisID: "rows", pointRadius: innerWidth < 600 ? 2.5 : 4, clip: false };
    const minutes = rounded(line.slotS / 60);
    return scatter(
      [
        stroke("Arrivals", slots, "#6b7686", {
          yAxisID: "y",
          fill: true,
          backgroundColor: "#d5dae1",
          stepped: "after",
          borderWidth: 1,
          pointStyle: "rect",
        }),
        marks("Today's departures", row(line.currentS, 2), TODAY, "triangle", inRow),
        marks("Proposed departures", row(line.proposedS, 1), PROPOSED, "circle", inRow),
      ],
      {
        x: timeAxis(line.firstSlotS, lastSlotTime(line)),
        rows: {
          type: "linear",
          position: "left",
          stack: "day",
          stackWeight: 1,
          min: 0.2,
          max: 2.8,
          ticks: { display: false },
          grid: { display: false },
        },
        y: axis(`Passengers per ${minutes} min`, { stack: "day", stackWeight: 4, beginAtZero: true, weight: 1 }),
      },
      ({ x, y }, { yAxisID }) => clockMinute(x) + (yAxisID === "rows" ? "" : `, ${rounded(y)} passengers`),
    );
  },

  cumulative(line, span) {
    let total = 0;
    const arrived = line.arrivals.map((each, slot) => {
      total += each;
      return { x: slotTime(line, slot), y: total };
    });
    const [today, proposed] = [line.currentS, line.proposedS].map((timesS) => departedSteps(line, timesS));
    const lowest = Math.min(
      ...[today, proposed].flatMap((steps) =>
        steps
          .filter(({ x }) => x <= span.from)
          .slice(-1)
          .map(({ y }) => y),
      ),
    );
    return scatter(
      [
        stroke("Arrived", arrived, INK),
        stroke("Left, today (dashed)", today, TODAY, { borderDash: [5, 3] }),
        stroke("Left, proposed", proposed, PROPOSED),
      ],
      {
        x: timeAxis(span.from, span.to),
        y: axis("Passengers so far", {
          min: Math.floor(lowest),
          max: Math.ceil(arrivedBy(line, span.to)) + 1,
          ticks: { includeBounds: false },
        }),
      },
      ({ x, y }) => `${rounded(y)} passengers by ${clockMinute(x)}`,
    );
  },

  backtest(line) {
    const names = Object.keys(line.backtest);
    /** @type {Record<string, string>} */
    const fills = { current: TODAY, proposed: PROPOSED, hindsight: "#fff" };
    const bars = {
      data: Object.values(line.backtest),
      backgroundColor: names.map((name) => fills[name] ?? NEUTRAL),
      borderColor: NEUTRAL,
      borderWidth: names.map((name) => (name === "hindsight" ? 2 : 0)),
    };
    return {
      type: "bar",
      data: { labels: names.map((name) => TIMETABLE_NAMES[name]), datasets: [bars] },
      options: {
        indexAxis: "y",
        scales: {
          x: axis("Mean wait on the test days, minutes"),
          y: { grid: { display: false }, ticks: { autoSkip: false } },
        },
        plugins: {
          legend: { display: false },
          tooltip: {
            callbacks: { label: (/** @type {{raw: number | null}} */ { raw }) => `${rounded(raw ?? 0)} minutes` },
          },
        },
      },
    };
  },

  tradeoff(line) {
    const points = line.curve.map(([x, y, unserved]) => ({ x, y, unserved }));
    const today = line.today ? [{ x: line.today[0], y: line.today[1] }] : [];
    const proposed = points.filter(({ x }) => x === line.proposedS.length);
    // Waits soar with very few departures, and would flatten the part that matters.
    const highest = 3 * Math.max(...[...today, ...proposed].map(({ y }) => y), 0) || Infinity;
    const most = Math.max(2 * line.proposedS.length, 2 * (line.today?.[0] ?? 0), 10);
    const shown = points.filter(({ x, y }) => x <= most && y <= highest);
    return scatter(
      [
        stroke("Best timetable", shown, INK, { pointRadius: 1.5 }),
        marks(
          "Leaves passengers unserved",
          shown.filter(({ unserved }) => unserved > FEW_UNSERVED),
          INK,
          "crossRot",
          { pointRadius: 5, order: 0 },
        ),
        marks("Today", today, TODAY, "triangle"),
        marks("As many as proposed", proposed, PROPOSED, "circle"),
      ],
      {
        x: axis("Departures a day", { ticks: { precision: 0 } }),
        y: axis("Mean wait on the fitted days, minutes", { beginAtZero: true }),
      },
      ({ x, y }) => `${rounded(x)} departures, ${rounded(y)} minutes`,
    );
  },
};

/** @param {ChartData["regions"][number]} curve */
export function regionChart(curve) {
  const points = curve.map(([x, y, isChosen]) => ({ x, y, isChosen }));
  const unit = `${document.body.dataset.currency} a day`;
  return scatter(
    [
      stroke("Best sharing", points, INK),
      marks(
        "Total that is shared out",
        points.filter(({ isChosen }) => isChosen),
        PROPOSED,
        "circle",
      ),
    ],
    { x: axis("Departures a day, all lines", { ticks: { precision: 0 } }), y: axis(`Fitted cost, ${unit}`) },
    ({ x, y }) => `${x} departures, ${rounded(y)} ${unit}`,
  );
}

/** @type {(canvas: HTMLElement, config: object) => void} */
export function draw(canvas, config) {
  Chart.getChart(canvas)?.destroy();
  new Chart(canvas, config);
}
