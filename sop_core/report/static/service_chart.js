// The region's waiting against its operating cost, with today on it.
import { axis, INK, marks, PROPOSED, rounded, scatter, stroke, TODAY } from "./charts.js";

const SHAPES = ["rect", "rectRot", "star", "cross"];
const SCENARIO = "#00795c";
const FEW_UNSERVED = 0.5;
// Far from the marks the waits soar or level off, and would flatten the part that matters.
const [LEAST_COST, MOST_COST] = [0.6, 1.5];

/** @param {ChartData["services"][number]} service */
export function serviceChart({ curve, today, plans }) {
  const costs = [...plans.map(([, cost]) => cost), ...(today ? [today[0]] : [])];
  const [from, to] = [LEAST_COST * Math.min(...costs), MOST_COST * Math.max(...costs)];
  const all = curve.map(([x, y, unserved]) => ({ x, y, unserved }));
  // With one point beyond each end, so that even a curve of few points crosses the marks' span.
  const shown = all.filter((_, no) => (all[no + 1]?.x ?? Infinity) > from && (all[no - 1]?.x ?? -Infinity) < to);
  const unit = `${document.body.dataset.currency} a day`;
  return scatter(
    [
      stroke("Best sharing", shown, INK),
      marks(
        "Leaves passengers unserved",
        shown.filter(({ unserved }) => unserved > FEW_UNSERVED),
        INK,
        "crossRot",
        { pointRadius: 5, order: 0 },
      ),
      marks("Today", today ? [{ x: today[0], y: today[1] }] : [], TODAY, "triangle"),
      ...plans.map(([name, x, y], no) =>
        no
          ? marks(name, [{ x, y }], SCENARIO, SHAPES[(no - 1) % SHAPES.length])
          : marks("Proposed", [{ x, y }], PROPOSED, "circle"),
      ),
    ],
    {
      x: axis(`Operating cost, ${unit}`, { ticks: { maxRotation: 0, autoSkipPadding: 14 } }),
      y: axis("Mean wait, minutes", { beginAtZero: true }),
    },
    ({ x, y }) => `${rounded(x)} ${unit}, ${rounded(y)} minutes`,
  );
}
