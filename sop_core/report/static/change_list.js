// Makes the list of a retiming's changes follow the chosen day type. On paper it keeps every row.
import { all } from "./dom.js";

const BEST_SHOWN = 10;
const ROWS = all("#changes tr[data-change]");

/** @param {HTMLElement} day */
export function listChangesOf(day) {
  const isOfDay = (/** @type {HTMLElement} */ part) =>
    (part.dataset.days ?? "").split(" ").includes(day.dataset.day ?? "");
  for (const part of all("#changes [data-days]")) part.classList.toggle("of-other-days", !isOfDay(part));
  const numbers = [...new Set(ROWS.filter(isOfDay).map((row) => row.dataset.change))];
  const [best, rest] = all("#changes .shifts tbody");
  if (!rest) return;
  const bestNumbers = new Set(numbers.slice(0, BEST_SHOWN));
  for (const row of ROWS) (bestNumbers.has(row.dataset.change) ? best : rest).append(row);
  rest.closest("details")?.classList.toggle("of-other-days", numbers.length <= BEST_SHOWN);
}
