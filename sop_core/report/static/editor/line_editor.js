// The editor of one line: what each action does to the draft, and what is shown of it.
import { all, one, tableRow } from "../dom.js";
import { brokenRules } from "../scoring/rules.js";
import { clock, count, figure, NO_FIGURE, parseClock, plural } from "../wording.js";
import {
  afterMoves,
  draftOf,
  editedDrafts,
  linesEditedWith,
  newDeparture,
  rememberDrafts,
  restarted,
  timetableOf,
  withLine,
} from "./drafts.js";
import { showFigures, showRules } from "./figures.js";
import { saveCsv } from "./files.js";
import { assessLine, caveats } from "./line_figures.js";
import { pinsBlock } from "./pins.js";
import { loadInWords, Strip } from "./strip.js";

export class LineEditor {
  /** @type {number | undefined} */ #selectedId;
  /** @type {Record<string, number>[] | undefined} The figures of today's timetable and of the proposal. */ #references;

  /**
   * @param {HTMLElement} root A copy of the template `line-editor`.
   * @param {Terminal} terminal
   * @param {LineSettings} line
   * @param {Meetings[]} meetings
   */
  constructor(root, terminal, line, meetings) {
    this.root = root;
    this.terminal = terminal;
    this.line = line;
    this.meetings = meetings;
    this.history = draftOf(terminal, line);
    this.strip = new Strip(one(".track", root), terminal.windowS);
  }

  get departures() {
    return this.history.present.get(this.line.id) ?? [];
  }

  /** @returns {Departure | undefined} */
  get selected() {
    return this.departures.find((each) => each.id === this.#selectedId) ?? this.departures[0];
  }

  /** @param {number | undefined} id */
  select(id) {
    this.#selectedId = id ?? this.#selectedId;
    this.show();
  }

  /** @param {number} step How many departures later. */
  selectNeighbour(step) {
    const no = this.selected ? this.departures.indexOf(this.selected) : 0;
    this.select(this.departures[Math.min(Math.max(no + step, 0), this.departures.length - 1)]?.id);
  }

  /**
   * Moves the selected departure, as far as the window goes. Returns whether it moved.
   * @type {(wantedS: number, isSameStep?: boolean) => boolean}
   */
  moveTo(wantedS, isSameStep = false) {
    const [departure, timeS] = [this.#unpinned(), this.#insideWindow(wantedS)];
    if (!departure || departure.timeS === timeS) return false;
    this.#replace(departure, { ...departure, timeS }, isSameStep);
    return true;
  }

  /** @param {number} minutes By which to move the selected departure. It ends on a whole minute. */
  moveBy(minutes) {
    const fromMin = (this.selected?.timeS ?? 0) / 60;
    this.moveTo(60 * ((minutes < 0 ? Math.ceil(fromMin) : Math.floor(fromMin)) + minutes));
  }

  /** @param {number} [timeS] By default, halfway from the selected departure to the next. */
  add(timeS) {
    const fromS = this.selected?.timeS ?? this.terminal.windowS[0];
    const toS = this.departures.find((each) => each.timeS > fromS)?.timeS ?? this.terminal.windowS[1];
    this.#replace(undefined, newDeparture(this.#insideWindow(timeS ?? 60 * Math.round((fromS + toS) / 120))));
  }

  remove() {
    const departure = this.#unpinned();
    if (!departure) return;
    const no = this.departures.indexOf(departure);
    this.#selectedId = (this.departures[no + 1] ?? this.departures[no - 1])?.id;
    this.#replace(departure, undefined);
  }

  togglePin() {
    if (this.selected) this.#replace(this.selected, { ...this.selected, isPinned: !this.selected.isPinned });
  }

  /** @param {Move[]} moves To make on this line, after going back to today's timetable. */
  startFromToday(moves = []) {
    this.#restart((line) => line.currentS && afterMoves(line.currentS, line === this.line ? moves : []));
  }

  startFromProposal() {
    this.#restart((line) => line.proposedS);
  }

  /** @param {"undo" | "redo"} step */
  travel(step) {
    const before = this.departures;
    this.history[step]();
    const changed = this.departures.filter((each) => !before.includes(each));
    this.select(changed.length === 1 ? changed[0].id : undefined);
  }

  /**
   * The time in a field. If it cannot be used, this says why.
   * @param {HTMLInputElement} field
   */
  typedTime(field) {
    const [timeS, [openS, closeS]] = [parseClock(field.value), this.terminal.windowS];
    if (openS <= timeS && timeS <= closeS) return timeS;
    this.say(
      `"${field.value}" is not a time from ${clock(openS)} to ${clock(closeS)}. Write it as ${clock(openS)}.`,
      true,
    );
    return undefined;
  }

  /** Saves this line and all that were edited, in the form that `sop score` reads. */
  save() {
    const drafts = editedDrafts(this.history);
    const lines = drafts.flatMap(({ terminalId, dayType, history }) =>
      [...timetableOf(history.present)].map(([lineId, timesS]) => ({ key: [terminalId, lineId, dayType], timesS })),
    );
    const rows = lines.flatMap(({ key, timesS }) => timesS.map((timeS) => [...key, clock(timeS)]));
    const empty = lines.filter(({ timesS }) => !timesS.length);
    const leftOut = empty
      .map(
        ({ key }) =>
          ` ${key.join(", ")} has no departures, so the file cannot name it, and sop score will run it as today.`,
      )
      .join("");
    if (rows.length) saveCsv("draft.csv", [["terminal_id", "line_id", "day_type", "departure_time"], ...rows]);
    for (const { history } of drafts) history.saved = history.present;
    const saved = `Saved ${plural(lines.length - empty.length, "timetable")} in draft.csv. Check it with: sop score draft.csv --config sop.toml`;
    this.say((rows.length ? saved : "There is nothing to save.") + leftOut, empty.length > 0);
  }

  /** @type {(text: string, isWarning?: boolean) => void} */
  say(text, isWarning = false) {
    const status = one("[role=status]", this.root);
    status.textContent = text;
    status.classList.toggle("caution", isWarning);
  }

  /** Scores the draft, and shows it. */
  show() {
    const { root, terminal, line, departures, selected } = this;
    const fromFeeders = this.meetings.find((each) => each.direction === "from_feeder");
    /** @param {Timetable} timetable */
    const assess = (timetable) => assessLine(terminal, line, fromFeeders, timetable);
    const draft = timetableOf(this.history.present);
    const { figures, loads, connections } = assess(draft);
    this.#references ??= [
      new Map(),
      new Map(linesEditedWith(terminal, line).map((each) => [each.id, each.proposedS])),
    ].map((each) => assess(each).figures);

    showFigures(one(".figures", root), figures, this.#references[0], this.#references[1]);
    showRules(
      one(".rules", root),
      brokenRules(terminal, draft, line, figures.max_wait_min),
      "The draft keeps this line's rules.",
    );
    one(".caveats", root).textContent = caveats(terminal, this.meetings, figures.test_days).join(" ");
    one(".feeder-key", root).hidden = !connections.length;
    this.strip.drawDepartures(departures, loads, selected?.id);
    this.strip.drawConnections(connections);
    this.#showControls();
    if (this.history.past.length || this.history.future.length) rememberDrafts();
    const rows = departures.map(({ timeS }, no) => {
      const gap = no ? count((timeS - departures[no - 1].timeS) / 60) : NO_FIGURE;
      return tableRow(clock(timeS), gap, ...[loads[no]?.mean, loads[no]?.capacity, loads[no]?.daysFull].map(count));
    });
    one(".trips tbody", root).replaceChildren(...rows);
    const load = selected && loads.at(departures.indexOf(selected));
    const wait = Number.isFinite(figures.mean_wait_min)
      ? ` The line's mean wait is ${figure(figures.mean_wait_min, 2)} minutes.`
      : "";
    this.say(
      selected
        ? `${clock(selected.timeS)}${load ? `: ${loadInWords(load)}` : ""}.${wait}`
        : "The draft has no departures.",
    );
  }

  #showControls() {
    const { root, selected, history } = this;
    const isFixed = !selected || selected.isPinned;
    const off = {
      undo: !history.past.length,
      redo: !history.future.length,
      earlier: isFixed,
      later: isFixed,
      remove: isFixed,
      pin: !selected,
      today: !this.line.currentS,
    };
    // A disabled button would drop the keyboard's focus.
    for (const [action, isOff] of Object.entries(off))
      one(`[data-action="${action}"]`, root).setAttribute("aria-disabled", String(isOff));
    one('[data-action="pin"]', root).setAttribute("aria-pressed", String(Boolean(selected?.isPinned)));
    for (const field of all('[name="time"]', root))
      Object.assign(field, { value: selected ? clock(selected.timeS) : "", readOnly: isFixed });
    const pins = pinsBlock();
    one(".pins", root).hidden = !pins;
    one(".pins pre", root).textContent = pins;
  }

  /** The selected departure, if it may be changed. */
  #unpinned() {
    if (!this.selected?.isPinned) return this.selected;
    this.say(`The ${clock(this.selected.timeS)} is pinned. Unpin it to move or remove it.`, true);
    return undefined;
  }

  /** @param {number} timeS */
  #insideWindow(timeS) {
    return Math.min(Math.max(timeS, this.terminal.windowS[0]), this.terminal.windowS[1]);
  }

  /** @type {(old: Departure | undefined, fresh: Departure | undefined, isSameStep?: boolean) => void} */
  #replace(old, fresh, isSameStep = false) {
    const departures = [...this.departures.filter((each) => each !== old), ...(fresh ? [fresh] : [])];
    this.history.set(withLine(this.history.present, this.line.id, departures), isSameStep);
    this.select(fresh?.id);
  }

  /** @param {(line: LineSettings) => TimesS | null} timesOf Null leaves a line as it is. */
  #restart(timesOf) {
    if (!timesOf(this.line)) return;
    const lines = linesEditedWith(this.terminal, this.line);
    this.history.set(
      lines.reduce((draft, line) => {
        const timesS = timesOf(line);
        return timesS ? restarted(draft, line.id, timesS) : draft;
      }, this.history.present),
    );
    this.show();
  }
}
