// What the planner takes away from the editor: a CSV file.
import { element } from "../dom.js";

/**
 * A cell of a CSV file. As in the published tables, an apostrophe keeps a spreadsheet from running a text.
 * @param {string} text
 */
function cell(text) {
  const safe = /^\s*[=+\-@]|^[\t\r]/.test(text) && !/^[+-]?\d+(\.\d+)?$/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** @type {(name: string, rows: string[][]) => void} */
export function saveCsv(name, rows) {
  const text = rows.map((row) => `${row.map(cell).join(",")}\n`).join("");
  const link = element("a", "");
  link.href = URL.createObjectURL(new Blob([text], { type: "text/csv;charset=utf-8" }));
  link.download = name;
  link.click();
}
