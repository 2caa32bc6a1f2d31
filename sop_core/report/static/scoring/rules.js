// Checks a draft against the config's rules. The twin of transit/rules.py and evaluation/queues/rules.py.
import { clock, figure, plural } from "../wording.js";
import { countBelow, countUpTo, rising, sum } from "./sorted.js";

/** @type {(firstS: number, lastS: number) => string} */
function when(firstS, lastS) {
  const [first, last] = [clock(firstS), clock(lastS)];
  return first === last ? `at ${first}` : `from ${first} to ${last}`;
}

/** @param {number} seconds */
const minutes = (seconds) => Number((seconds / 60).toPrecision(6));

/**
 * The first breach of a rule in words, if there is one.
 * @param {Rule} rule
 * @param {TimesS[]} byLine The departures of each line that it binds.
 * @returns {string | undefined}
 */
function breach(rule, byLine) {
  switch (rule.shape) {
    case "count": {
      const found = sum(byLine.map((timesS) => countUpTo(timesS, rule.lastS) - countBelow(timesS, rule.firstS)));
      const has = `it has ${plural(found, "departure")} ${when(rule.firstS, rule.lastS)}`;
      if (found < (rule.least ?? 0)) return `${has}, and needs ${rule.least}`;
      return found > (rule.most ?? Infinity) ? `${has}, and may have ${rule.most || "none"}` : undefined;
    }
    case "hold": {
      const holds = byLine.flatMap((timesS, no) => timesS.map((fromS) => ({ fromS, toS: fromS + rule.heldS[no] })));
      const freedS = rising(holds.map((hold) => hold.toS));
      const timeS = rising(holds.map((hold) => hold.fromS))
        .slice(rule.most)
        .find((takenS, no) => takenS < freedS[no]);
      if (timeS === undefined) return undefined;
      const holders = holds.filter((hold) => hold.fromS <= timeS && timeS < hold.toS);
      const firstS = Math.min(...holders.map((hold) => hold.fromS));
      if (rule.name === "min_headway_minutes")
        return `the departures at ${clock(firstS)} and ${clock(timeS)} are too close`;
      return `the departures ${when(firstS, timeS)} need ${holders.length} at once, and the limit is ${rule.most}`;
    }
    case "gap": {
      const timesS = rising([...byLine[0], ...rule.edgesS]);
      const no = timesS.findIndex((timeS, at) => timesS[at + 1] - timeS > rule.longestS);
      if (no < 0) return undefined;
      const [fromS, toS] = timesS.slice(no);
      return `nothing leaves for ${minutes(toS - fromS)} minutes ${when(fromS, toS)}, and the limit is ${minutes(rule.longestS)}`;
    }
    case "repeat": {
      /** @param {number} timeS */
      const leaving = (timeS) => countUpTo(byLine[0], timeS) - countBelow(byLine[0], timeS);
      const timeS = rising(byLine[0].flatMap((each) => [each, each - rule.everyS])).find(
        (each) =>
          rule.firstS <= each && each <= rule.lastS - rule.everyS && leaving(each) !== leaving(each + rule.everyS),
      );
      return timeS === undefined
        ? undefined
        : `${clock(timeS)} and ${clock(timeS + rule.everyS)} do not have the same departures`;
    }
  }
}

/**
 * The rules that one line of a draft breaks. A rule that it shares with a line outside the draft is checked with that
 * line's departures of today, and passed over if those are unknown.
 * @param {Terminal} terminal
 * @param {Timetable} draft Inside the window.
 * @param {LineSettings} line
 * @param {number} longestWaitMin
 * @returns {BrokenRule[]}
 */
export function brokenRules(terminal, draft, line, longestWaitMin) {
  const broken = terminal.rules.flatMap((rule) => {
    const byLine = rule.lines.map(
      (id) => draft.get(id) ?? terminal.lines.find((each) => each.id === id)?.currentS ?? null,
    );
    const detail = rule.lines.includes(line.id) && byLine.every((timesS) => timesS !== null) && breach(rule, byLine);
    return detail ? [{ rule: rule.name, detail }] : [];
  });
  if (line.maxWaitMin !== null && longestWaitMin > line.maxWaitMin + 1e-6) {
    const detail = `someone waits ${figure(longestWaitMin, 0)} minutes, and the limit is ${line.maxWaitMin}`;
    broken.push({ rule: "max_wait_minutes", detail });
  }
  return broken;
}
