// What the planner takes away from the editor, and brings back to it: a CSV file.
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

/**
 * The cells of a CSV file, as the page or a spreadsheet writes it. Throws if it is no text in UTF-8.
 * @type {(bytes: ArrayBuffer) => string[][]}
 */
export function parseCsv(bytes) {
  const text = new TextDecoder().decode(bytes).replace(/\r\n?/g, "\n");
  if (/[\0\ufffd]/.test(text)) throw new Error("it is not text in UTF-8. Save it as “CSV UTF-8”");
  const delimiter = /[,;\t]/.exec(text)?.[0] ?? ",";
  const cells = new RegExp(`(?:"((?:[^"]|"")*)"|([^${delimiter}\\n]*))(${delimiter}|\\n)`, "g");
  /** @type {string[][]} */
  const rows = [[]];
  for (const [, quoted, plain, end] of `${text}\n`.matchAll(cells)) {
    const written = (quoted?.replaceAll('""', '"') ?? plain).trim();
    rows[rows.length - 1].push(written.replace(/^'(?=[=+\-@])/, ""));
    if (end === "\n") rows.push([]);
  }
  return rows;
}
