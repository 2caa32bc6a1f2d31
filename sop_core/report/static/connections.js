// The charts of connections and of a retiming. Only those of the terminal on show exist.
import { listChangesOf } from "./change_list.js";
import {
  axis,
  clockMinute,
  DATA,
  draw,
  HOUR_S,
  INK,
  marks,
  PROPOSED,
  rounded,
  scatter,
  stroke,
  TIMETABLE_NAMES,
  TODAY,
  timeAxis,
} from "./charts.js";
import { all, one } from "./dom.js";

// The lowest order is drawn last, so that a missed connection is never hidden by one that is made.
/** @type {[label: string, colour: string, style: string, order: number][]} */
const STATUS_MARKS = [
  ["Made", PROPOSED, "circle", 4],
  ["Tight", "#e69f00", "triangle", 2],
  ["Missed", TODAY, "crossRot", 1],
  ["Long", "#7b8594", "rect", 3],
];
const BAND_PX = { single: 26, paired: 42 };
const NAME_PX = 16;
const FRAME_PX = 110;
const LONGEST_NAME = 44;
/** @type {HTMLElement | undefined} */
let shownTerminal;

/**
 * The size of each line's band. On a phone its name stands inside it, above the marks.
 * @param {ConnectionMarks[]} rows
 */
function bandLayout(rows) {
  const lineIds = [...new Set(rows.map((row) => row.line_id))];
  const isPaired = new Set(rows.map((row) => row.timetable)).size > 1;
  const marksPx = BAND_PX[isPaired ? "paired" : "single"];
  const namePx = innerWidth < 760 ? NAME_PX : 0;
  return { lineIds, isPaired, marksPx, namePx, bandPx: marksPx + namePx };
}

/**
 * A name for each line that no other has. A long one loses its middle, since directions differ at the end.
 * @type {(lineIds: string[], rows: ConnectionMarks[]) => string[]}
 */
function bandNames(lineIds, rows) {
  const half = LONGEST_NAME / 2;
  const names = lineIds
    .map((id) => rows.find((row) => row.line_id === id)?.line_name ?? id)
    .map((name) => (name.length > LONGEST_NAME ? `${name.slice(0, half)}…${name.slice(1 - half)}` : name));
  return names.map((name, at) => (names.indexOf(name) === names.lastIndexOf(name) ? name : `${name} (${lineIds[at]})`));
}

/** @type {(point: {row: ConnectionMarks, at: number}) => string} */
function describeConnection({ row, at }) {
  const [tripS, missedByMin, missPct] = [row.trip_s[at], row.missed_by_min[at], row.miss_pct[at]];
  const [feeder, ours, amiss] =
    row.direction === "from_feeder" ? ["arrives", "leaves", "soon"] : ["leaves", "arrives", "late"];
  const parts = [`${TIMETABLE_NAMES[row.timetable].toLowerCase()}, feeder ${feeder} ${clockMinute(row.feeder_s[at])}`];
  if (missedByMin !== null) parts.push(`one trip ${ours} ${rounded(missedByMin)} min too ${amiss}`);
  if (tripS === null) parts.push("no trip to take within the hour");
  else parts.push(`${missedByMin === null ? "our trip" : "the one to take"} ${ours} ${clockMinute(tripS)}`);
  if (tripS !== null && missPct) parts.push(`lost to lateness on ${missPct}% of days`);
  return `${parts.join(", ")}, wait ${rounded(row.wait_min[at])} min`;
}

/** @param {ConnectionMarks[]} rows */
function connectionsChart(rows) {
  const { lineIds, isPaired, marksPx, namePx, bandPx } = bandLayout(rows);
  const points = rows.flatMap((row) => {
    const offsetPx = namePx / 2 + (isPaired ? (row.timetable === "current" ? -0.19 : 0.19) * marksPx : 0);
    return row.feeder_s.map((x, at) => ({ x, y: lineIds.indexOf(row.line_id) + offsetPx / bandPx, row, at }));
  });
  const isDense = namePx > 0 || rows.some((row) => row.feeder_s.length > 80);
  const datasets = STATUS_MARKS.map(([label, colour, style, order], status) =>
    marks(
      label,
      points.filter(({ row, at }) => row.statuses[at] === status),
      colour,
      style,
      style === "crossRot"
        ? { pointRadius: isDense ? 5 : 6, borderWidth: 2, clip: false, order }
        : { pointRadius: isDense ? 3 : 5, borderWidth: 1, clip: false, order },
    ),
  );
  const times = rows.flatMap((row) => [row.feeder_s[0], row.feeder_s[row.feeder_s.length - 1]]);
  const [first, last] = [Math.floor(Math.min(...times) / HOUR_S), Math.floor(Math.max(...times) / HOUR_S) + 1];
  const inside = { mirror: true, labelOffset: 2 - marksPx / 2, padding: 4, z: 1 };
  const bands = {
    type: "category",
    labels: bandNames(lineIds, rows),
    offset: true,
    grid: { offset: true, color: "#b9c0ca", drawTicks: !namePx },
    ticks: { autoSkip: false, ...(namePx ? inside : {}) },
  };
  const y = { type: "linear", display: false, reverse: true, min: -0.5, max: lineIds.length - 0.5 };
  const config = scatter(
    datasets,
    { x: timeAxis(first * HOUR_S, last * HOUR_S), y, bands: { ...bands, axis: "y", position: "left" } },
    (/** @type {typeof points[number]} */ point) => describeConnection(point),
  );
  for (const dataset of config.data.datasets) dataset.yAxisID = "y";
  return config;
}

/** @param {ChartData["changes"]} curve */
function changesChart(curve) {
  const points = [
    { x: 0, y: 0, isProposed: false, number: 0 },
    ...curve.map(([x, y, isProposed], at) => ({ x, y, isProposed, number: at + 1 })),
  ];
  return scatter(
    [
      stroke("Changes, best first", points, INK),
      marks("Proposed", points.filter((point) => point.isProposed).slice(-1), PROPOSED, "circle", { clip: false }),
    ],
    {
      x: axis("Trips that move", { ticks: { precision: 0 } }),
      y: axis("Share of the whole gain, %", { beginAtZero: true }),
    },
    (/** @type {typeof points[number]} */ { x, y, number }) => `${number} changes move ${x} trips for ${rounded(y)}%`,
  );
}

/** @param {HTMLElement} article */
function showTerminal(article) {
  const number = article.dataset.terminal ?? "";
  if (shownTerminal) shownTerminal.hidden = true;
  for (const canvas of shownTerminal ? all("canvas", shownTerminal) : []) Chart.getChart(canvas)?.destroy();
  shownTerminal = article;
  article.hidden = false;
  one("[data-choose-terminal]", article.closest("section") ?? document, HTMLSelectElement).value = number;
  for (const canvas of all("canvas", article)) {
    const rows = DATA.terminals[number].filter((row) => row.direction === canvas.dataset.direction);
    const { lineIds, bandPx } = bandLayout(rows);
    canvas.parentElement?.style.setProperty("--height", `${FRAME_PX + lineIds.length * bandPx}px`);
    draw(canvas, connectionsChart(rows));
  }
}

/**
 * Call it after a day type is chosen, or its line: both take down every chart.
 * @param {HTMLElement} day
 */
export function drawConnections(day) {
  const articles = all(".terminal", day);
  if (articles.length)
    showTerminal(articles.find((each) => each.dataset.name === shownTerminal?.dataset.name) ?? articles[0]);
  for (const canvas of all('[data-chart="changes"]')) draw(canvas, changesChart(DATA.changes));
  listChangesOf(day);
}

for (const chooser of document.querySelectorAll("select")) {
  if (chooser.matches("[data-choose-terminal]"))
    chooser.onchange = () => showTerminal(one(`#terminal-${chooser.value}`));
}
for (const link of all('a[href^="#terminal-"]'))
  link.onclick = () => showTerminal(one(link.getAttribute("href") ?? ""));
