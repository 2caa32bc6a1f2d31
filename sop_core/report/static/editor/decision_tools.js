// The tools that stand in the editor and under the list of changes: the tally, undo, saving and loading.
import { all, element, one } from "../dom.js";
import { brokenShiftRules, shiftInWords, tripName } from "../scoring/shifts.js";
import { count, plural } from "../wording.js";
import { findRetiming } from "./data.js";
import { decisionStore } from "./decision_store.js";
import { isTripsOwn, rowOf } from "./decisions.js";
import { historyKey } from "./history.js";

const ROWS_SHOWN = 300;

/** @param {ShiftDraft} draft */
export const brokenByDraft = (draft) => [...draft.unkept, ...brokenShiftRules(findRetiming(), draft.shifts)];

/** @param {HTMLElement} holder An element with the tools in it, in which the keys for undo then work. */
export function listenToTools(holder) {
  const store = decisionStore();
  const picker = one('input[type="file"]', holder, HTMLInputElement);
  /** @type {Record<string, () => void>} */
  const actions = {
    undo: () => store.travel("undo"),
    redo: () => store.travel("redo"),
    load: () => picker.click(),
    save: () => store.save(),
  };
  for (const [name, action] of Object.entries(actions)) one(`[data-action="${name}"]`, holder).onclick = action;
  picker.onchange = async () => {
    for (const file of picker.files ?? []) await store.load(file);
    picker.value = "";
  };
  holder.addEventListener("keydown", (event) => {
    const step = historyKey(event);
    if (step) store.travel(step);
  });
}

/** @param {HTMLElement} holder */
export function showTools(holder) {
  const { history, message, draft, hasUnsaved, isRemembered } = decisionStore();
  one('[data-action="undo"]', holder).setAttribute("aria-disabled", String(!history.past.length));
  one('[data-action="redo"]', holder).setAttribute("aria-disabled", String(!history.future.length));
  const states = [...draft.states.values()];
  /** @type {[string, ChangeState[]][]} */
  const kinds = [
    ["accepted", ["accepted"]],
    ["rejected", ["rejected"]],
    ["edited", ["edited"]],
    ["left out", ["blocked", "out of bounds"]],
    [history.present.makesUndecided ? "undecided and made" : "undecided and not made", ["open"]],
  ];
  const parts = kinds.flatMap(([words, own]) => {
    const number = states.filter((state) => own.includes(state)).length;
    return number ? [`${count(number)} ${words}`] : [];
  });
  const broken = brokenByDraft(draft).length;
  const unsaved = isRemembered ? "Not saved yet." : "Not saved, and this browser will not keep it.";
  one(".tally", holder).replaceChildren(
    parts.length ? `Changes of all day types: ${parts.join(", ")}. ` : "",
    element("b", "caution", broken ? `The draft breaks ${plural(broken, "rule")}. ` : ""),
    hasUnsaved ? unsaved : "",
  );
  one('[role="status"]', holder).textContent = message;
}

/**
 * Lists every decision, also those of other day types and of the config's file, each with a button that removes it.
 * @param {HTMLElement} details
 */
export function showDecisions(details) {
  const store = decisionStore();
  details.hidden = !store.rows.size;
  one("summary", details).textContent = `Your ${plural(store.rows.size, "decision")}`;
  const items = [...store.rows].slice(-ROWS_SHOWN).map(([key, row], no) => {
    const [remove, words] = [element("button", "", "Remove"), inWords(store.rows, key, row)];
    remove.setAttribute("aria-label", `Remove: ${words}`);
    remove.onclick = () => {
      store.set({ rows: new Map([...store.rows].filter(([other]) => other !== key)) });
      all("button", details)
        .at(Math.min(no, store.rows.size - 1))
        ?.focus();
    };
    return element("li", "", element("span", "", words), remove);
  });
  if (store.rows.size > ROWS_SHOWN)
    items.push(element("li", "aside", `These are the latest ${ROWS_SHOWN}. The saved file has all.`));
  one("ul", details).replaceChildren(...items);
}

/** @type {(rows: DecisionRows, key: string, given: DecisionRow) => string} */
function inWords(rows, key, given) {
  const trip = findRetiming().trips.get(given.trip_id);
  const isPlayed = trip && isTripsOwn(key, given);
  const row = isPlayed ? rowOf(rows, trip) : given;
  /** @type {(name: string, words: (text: string) => string) => string[]} */
  const said = (name, words) => (name in row ? [words(row[name])] : []);
  const subject = [
    row.trip_id ? `${trip ? `${tripName(trip)}, ` : ""}trip ${row.trip_id}` : "trips",
    ...said("route_id", (id) => `of route ${id}`),
    ...said("stop_id", (id) => `at stop ${id}`),
    ...said("from_time", (time) => `from ${time} to ${row.until_time}`),
  ].join(" ");
  const decided = [
    ...said("shift_minutes", (minutes) => shiftInWords(60 * Number(minutes))),
    ...said("min_shift_minutes", (minutes) => `a shift of at least ${minutes} min`),
    ...said("max_shift_minutes", (minutes) => `a shift of at most ${minutes} min`),
    ...said("not_before", (time) => `not before ${time}`),
    ...said("not_after", (time) => `not after ${time}`),
    ...said("note", (note) => `“${note}”`),
  ].join(", ");
  const caveat = isPlayed ? "" : " This page keeps it for the file, but neither makes nor checks it.";
  return `${subject[0].toUpperCase()}${subject.slice(1)}: ${decided}.${caveat}`;
}
