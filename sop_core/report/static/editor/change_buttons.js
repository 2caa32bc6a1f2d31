// Puts Accept and Reject beside each change in the list, and the tools under it.
import { all, element, fillFrom } from "../dom.js";
import { shiftInWords, shiftOf } from "../scoring/shifts.js";
import { findRetiming } from "./data.js";
import { decisionStore } from "./decision_store.js";
import { listenToTools, showTools } from "./decision_tools.js";
import { draftOf, withAccepted, withRejected, withUndecided } from "./shift_draft.js";
import { editTrip } from "./trip_editor.js";

const NAMES_SHOWN = 6;
/** @type {Record<ChangeState, string>} */
const STATE_WORDS = {
  open: "undecided again",
  accepted: "accepted",
  rejected: "rejected",
  edited: "edited",
  blocked: "left out, for lack of a change that it needs",
  "out of bounds": "left out, since it crosses your bound",
};

/** @param {HTMLElement} section */
export function openChangeButtons(section) {
  const [store, { changeOf }] = [decisionStore(), findRetiming()];
  const bar = section.appendChild(element("div", "editor decision-bar"));
  fillFrom(bar, "decision-tools");
  listenToTools(section);
  for (const row of all(".shifts thead tr", section)) row.append(element("th", "text decide", "Your decision"));
  const shows = all("tr[data-trip]", section).flatMap((row, no, rows) => {
    const change = changeOf.get(row.dataset.trip ?? "");
    return change ? [addCell(row, change, row.dataset.change !== rows[no - 1]?.dataset.change)] : [];
  });
  const show = () => {
    for (const each of shows) each();
    showTools(bar);
  };
  store.views.set("changes", show);
  show();
}

/**
 * Adds a cell to one trip's row, and returns the function that brings it up to date.
 * @type {(row: HTMLElement, change: Change, isFirst: boolean) => () => void}
 */
function addCell(row, change, isFirst) {
  const [store, tripId] = [decisionStore(), row.dataset.trip ?? ""];
  const [accept, reject, edit] = ["Accept", "Reject", "Edit"].map((label) => element("button", "", label));
  const remark = element("small", "caution");
  accept.setAttribute("aria-label", `Accept change ${change.number}`);
  reject.setAttribute("aria-label", `Reject change ${change.number}`);
  edit.setAttribute("aria-label", `Edit trip ${tripId}`);
  accept.onclick = () => decide(change, store.draft.states.get(change) === "accepted" ? withUndecided : withAccepted);
  reject.onclick = () => decide(change, store.draft.states.get(change) === "rejected" ? withUndecided : withRejected);
  edit.onclick = () => editTrip(tripId);
  const choices = element("span", "choices", ...(isFirst ? [accept, reject] : []), edit);
  row.append(element("td", "text wide decide", choices, remark));
  return () => {
    const state = store.draft.states.get(change) ?? "open";
    if (row.dataset.state === state && state !== "edited") return;
    accept.setAttribute("aria-pressed", String(state === "accepted"));
    reject.setAttribute("aria-pressed", String(state === "rejected"));
    const isLeftOut = isFirst && (state === "blocked" || state === "out of bounds");
    const yours = state === "edited" ? `in your draft: ${shiftInWords(shiftOf(store.draft.shifts, tripId))}` : "";
    remark.textContent = isLeftOut ? STATE_WORDS[state] : yours;
    row.dataset.state = state;
  };
}

/**
 * Makes one decision, and says what it does to the other changes.
 * @type {(change: Change, how: (rows: DecisionRows, change: Change) => DecisionRows) => void}
 */
function decide(change, how) {
  const store = decisionStore();
  const rows = how(store.rows, change);
  const [before, after] = [store.draft.states, draftOf({ ...store.history.present, rows }).states];
  const others = [...after.keys()].filter((each) => each !== change && after.get(each) !== before.get(each));
  const sentences = [`Change ${change.number} is ${STATE_WORDS[after.get(change) ?? "open"]}.`];
  for (const state of new Set(others.map((each) => after.get(each) ?? "open"))) {
    const numbers = others.filter((each) => after.get(each) === state).map((each) => each.number);
    const named = numbers.slice(0, NAMES_SHOWN).join(", ") + (numbers.length > NAMES_SHOWN ? " and more" : "");
    const why = state === "accepted" ? "Accepted with it" : "Left out with it";
    sentences.push(`${state === "open" ? "Undecided again" : why}: change${numbers.length > 1 ? "s" : ""} ${named}.`);
  }
  store.set({ rows }, sentences.join(" "));
}
