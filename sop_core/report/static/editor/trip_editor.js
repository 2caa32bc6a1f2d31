// The editor of a retiming: shift or bound one trip at a time, and see its layovers and connections.
import { all, element, fillFrom, one, tableRow } from "../dom.js";
import { connectionFigures } from "../scoring/connections.js";
import { layoverS, shiftedConnections, shiftInWords, shiftOf, tripName } from "../scoring/shifts.js";
import { clock, count, figure, parseClock } from "../wording.js";
import { findMeetings, findTrips } from "./data.js";
import { decisionStore } from "./decision_store.js";
import { brokenByDraft, listenToTools, showDecisions, showTools } from "./decision_tools.js";
import { edited, rowOf } from "./decisions.js";
import { showFigures, showRules } from "./figures.js";

const BEYOND_LIMIT_MIN = 5; // the slider goes past the limit, to show what a looser one would give
const RARE = "Not shown, since it does not run on the commonest dates.";
/** @type {Shifts} */
const TODAY = new Map();
/** @type {Map<HTMLElement, TripEditor>} */
const opened = new Map();

/** @param {HTMLElement} holder */
export function openTripEditor(holder) {
  const dayType = holder.dataset.tripEditor ?? "";
  if (!findTrips(dayType).length) return undefined;
  const editor = opened.get(holder) ?? new TripEditor(holder, dayType);
  opened.set(holder, editor);
  decisionStore().views.set("trip", () => editor.show());
  editor.show();
  return editor;
}

/**
 * Brings a trip into the editor: that of the day type on show, or else of the first on which it runs.
 * @param {string} tripId
 */
export function editTrip(tripId) {
  const holders = all("[data-trip-editor]").filter((each) =>
    findTrips(each.dataset.tripEditor ?? "").some((trip) => trip.id === tripId),
  );
  const holder = holders.find((each) => !each.closest("[hidden]")) ?? holders[0];
  const hiddenDay = holder?.closest("[data-day][hidden]")?.getAttribute("data-day");
  if (hiddenDay) one(`[data-show-day="${hiddenDay}"]`).click();
  const editor = holder && openTripEditor(holder);
  editor?.choose(tripId);
  editor?.slider.focus({ preventScroll: true });
  holder?.scrollIntoView();
}

class TripEditor {
  /**
   * @param {HTMLElement} holder
   * @param {string} dayType
   */
  constructor(holder, dayType) {
    fillFrom(holder, "trip-editor");
    fillFrom(one("[data-decision-tools]", holder), "decision-tools");
    this.holder = holder;
    this.trips = findTrips(dayType);
    this.places = findMeetings(dayType);
    /** @type {Map<string | null, Trip>} */
    this.byId = new Map(this.trips.map((trip) => [trip.id, trip]));
    this.today = this.#assess(TODAY);
    this.proposed = this.#assess(new Map(this.trips.map((trip) => [trip.id, trip.shiftS])));
    this.trip = this.trips.find((each) => each.shiftS) ?? this.trips[0];
    this.routes = one('[name="route"]', holder, HTMLSelectElement);
    this.chooser = one('[name="trip"]', holder, HTMLSelectElement);
    this.slider = one('[name="shift"]', holder, HTMLInputElement);
    this.makesUndecided = one('[name="undecided"]', holder, HTMLInputElement);
    this.fields = [...holder.querySelectorAll("input")].filter((each) => each.type === "text");
    const names = [...new Set(this.trips.map((each) => each.route))];
    names.sort(new Intl.Collator("en", { numeric: true }).compare);
    this.routes.append(...names.map((name) => new Option(name, name)));
    for (const each of all("[data-needs-feeders]", holder)) each.hidden = !this.places.length;
    this.#listen();
  }

  /** @param {string | undefined} tripId */
  choose(tripId) {
    this.trip = this.byId.get(tripId ?? null) ?? this.trip;
    this.show();
  }

  show() {
    const { holder, trip } = this;
    const store = decisionStore();
    const draft = this.#assess(store.draft.shifts);
    this.#showControls(store.draft.shifts, rowOf(store.rows, trip));
    this.makesUndecided.checked = store.history.present.makesUndecided;
    showTools(holder);
    showFigures(one(".figures", holder), draft.figures, this.today.figures, this.proposed.figures);
    showRules(one(".rules", holder), brokenByDraft(store.draft), "The draft keeps the rules that this page checks.");
    showDecisions(one(".decisions", holder));
    one(".layovers tbody", holder).replaceChildren(...layoverRows(trip, this.byId, store.draft.shifts));
    one(".meetings tbody", holder).replaceChildren(...connectionRows(trip, this.today.connections, draft.connections));
  }

  /** @type {(shifts: Shifts, row: DecisionRow) => void} */
  #showControls(shifts, row) {
    const { holder, trip, slider } = this;
    const shiftS = shiftOf(shifts, trip.id);
    const label = (/** @type {Trip} */ each) =>
      `${clock(each.startS)}${each.headsign ? ` ${each.headsign}` : ""}, ${shiftInWords(shiftOf(shifts, each.id))}`;
    const ofRoute = this.trips.filter((each) => each.route === trip.route);
    this.routes.value = trip.route;
    this.chooser.replaceChildren(...ofRoute.map((each) => new Option(label(each), each.id, false, each === trip)));
    const reachMin = Math.max(trip.maxShiftS / 60 + BEYOND_LIMIT_MIN, Math.abs(shiftS) / 60);
    Object.assign(slider, { min: -reachMin, max: reachMin, value: shiftS / 60 });
    slider.setAttribute("aria-valuetext", shiftInWords(shiftS));
    const isFixed = "shift_minutes" in row;
    one("output", holder).textContent =
      `${clock(trip.startS + shiftS)}, ${shiftInWords(shiftS)}, ${isFixed ? "fixed" : "undecided"}`;
    one('[data-action="fix"]', holder).textContent = isFixed ? "Leave it undecided" : "Fix it there";
    for (const field of this.fields) field.value = row[field.name] ?? "";
  }

  /**
   * The connections under some shifts, and the figures that the page can work out.
   * @param {Shifts} shifts
   */
  #assess(shifts) {
    const connections = shiftedConnections(this.places, shifts);
    const moved = this.trips.filter((trip) => !trip.isRare && shiftOf(shifts, trip.id)).length;
    return { connections, figures: { ...(connections.length && connectionFigures(connections)), trips_moved: moved } };
  }

  #listen() {
    const { holder, slider } = this;
    const store = decisionStore();
    /** @type {(cells: DecisionRow, isSameStep?: boolean) => void} */
    const decide = (cells, isSameStep) => store.set({ rows: edited(store.rows, [[this.trip, cells]]) }, "", isSameStep);
    let isDragging = false;
    listenToTools(holder);
    this.routes.onchange = () => this.choose(this.trips.find((each) => each.route === this.routes.value)?.id);
    this.chooser.onchange = () => this.choose(this.chooser.value);
    this.makesUndecided.onchange = () => store.set({ makesUndecided: this.makesUndecided.checked });
    slider.oninput = () => {
      decide({ shift_minutes: slider.value }, isDragging);
      isDragging = true;
    };
    slider.onchange = slider.onpointerup = () => {
      isDragging = false;
    };
    one('[data-action="fix"]', holder).onclick = () =>
      decide({ shift_minutes: "shift_minutes" in rowOf(store.rows, this.trip) ? "" : slider.value });
    for (const field of this.fields) {
      field.onchange = () => {
        const text = field.value.trim();
        if (field.name === "note" || !text) decide({ [field.name]: text });
        else if (Number.isNaN(parseClock(text))) store.say(`“${text}” is not a time. Write it as 15:05.`);
        else decide({ [field.name]: clock(parseClock(text)) });
      };
    }
  }
}

/** @type {(trip: Trip, trips: ReadonlyMap<string | null, Trip>, shifts: Shifts) => HTMLElement[]} */
function layoverRows(trip, trips, shifts) {
  if (trip.isRare) return [tableRow(RARE, "", "", "")];
  const [before, after] = [[...trips.values()].find((each) => each.nextId === trip.id), trips.get(trip.nextId)];
  /** @type {(label: string, first: Trip, second: Trip) => HTMLElement} */
  const row = (label, first, second) =>
    tableRow(
      label,
      ...[layoverS(first, second, TODAY), layoverS(first, second, shifts), first.leastLayoverS ?? NaN].map((seconds) =>
        count(seconds / 60),
      ),
    );
  return [
    before ? row(`After ${tripName(before)}`, before, trip) : tableRow("It is its vehicle's first trip.", "", "", ""),
    after ? row(`Before ${tripName(after)}`, trip, after) : tableRow("It is its vehicle's last trip.", "", "", ""),
  ];
}

/**
 * The connections whose riders take the trip, today or under the draft.
 * @param {Trip} trip
 * @param {ReturnType<typeof shiftedConnections>} today
 * @param {ReturnType<typeof shiftedConnections>} draft
 */
function connectionRows(trip, today, draft) {
  if (trip.isRare) return [tableRow(RARE, "", "")];
  const rows = today.flatMap(({ place, feeder, tripId }, no) => {
    if (tripId !== trip.id && draft[no].tripId !== trip.id) return [];
    const name = `${place.terminalName}: ${feeder.route ?? "the feeder"} ${place.direction === "from_feeder" ? "arrives" : "leaves"} ${clock(feeder.timeS)}`;
    const cells = [today[no], draft[no]].map((each) =>
      element(
        "span",
        "",
        figure(each.waitMin),
        element(
          "small",
          each.status === "missed" ? "caution" : "",
          each.status + (each.tripId === trip.id ? "" : ", not by this trip"),
        ),
      ),
    );
    return [tableRow(name, ...cells)];
  });
  return rows.length ? rows : [tableRow("It makes no connection with a feeder.", "", "")];
}
