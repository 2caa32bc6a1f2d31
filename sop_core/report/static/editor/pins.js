// The pinned departures of every line and day type, as one block for the config.
import { rising } from "../scoring/sorted.js";
import { clock } from "../wording.js";
import { findSettings } from "./data.js";
import { editedDrafts } from "./drafts.js";

/** @type {(a: number, b: number) => number} */
const commonDivisor = (a, b) => (b ? commonDivisor(b, a % b) : a);

/**
 * A text in TOML, which unlike JSON has no raw delete character.
 * @param {string} text
 */
const quoted = (text) => JSON.stringify(text).replaceAll("\x7f", "\\u007f");

/**
 * One `[[pins]]` table. A time between two slots is taken to the minute, and asks for finer slots.
 * @type {(terminalId: string, dayType: string, lineId: string, pinnedS: TimesS) => string}
 */
function pinsTable(terminalId, dayType, lineId, pinnedS) {
  const { slotS, windowS } = findSettings(terminalId, dayType);
  const offsetsS = pinnedS
    .map((timeS) => timeS - windowS[0])
    .map((offsetS) => (offsetS % slotS ? 60 * Math.round(offsetS / 60) : offsetS));
  const neededS = offsetsS.reduce(commonDivisor, slotS);
  const times = rising(new Set(offsetsS)).map((offsetS) => quoted(clock(windowS[0] + offsetS)));
  const finerSlots = `slot_minutes = ${neededS / 60}  # a pin lies between the terminal's ${slotS / 60}-minute slots. Finer ones take longer to plan`;
  return [
    "[[pins]]",
    `terminal = ${quoted(terminalId)}`,
    `line = ${quoted(lineId)}`,
    `day_type = ${quoted(dayType)}`,
    `times = [${times.join(", ")}]`,
    ...(neededS < slotS ? [finerSlots] : []),
  ].join("\n");
}

/** What to add at the end of the config, so that the next proposal keeps all the pins. Empty if there are none. */
export function pinsBlock() {
  const tables = editedDrafts().flatMap(({ terminalId, dayType, history }) =>
    [...history.present].flatMap(([lineId, departures]) => {
      const pinnedS = departures.filter((each) => each.isPinned).map((each) => each.timeS);
      return pinnedS.length ? [pinsTable(terminalId, dayType, lineId, pinnedS)] : [];
    }),
  );
  return tables.length ? `\n${tables.join("\n\n")}\n` : "";
}
