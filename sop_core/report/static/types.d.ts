// The data that the report hands its scripts. publish/replay_rows.py and report/editor_contents.py write it.

declare const fflate: { unzlibSync(data: Uint8Array): Uint8Array };
// biome-ignore lint/suspicious/noExplicitAny: Chart.js is vendored without its types
declare const Chart: any;

type TimesS = readonly number[];
/** Rising departure times, by line id. */
type Timetable = ReadonlyMap<string, TimesS>;

/** A line's prices and capacity, as steps that start at `edgesS`, and its timetables inside the window. */
interface LineSettings {
  id: string;
  edgesS: number[];
  capacity: (number | null)[];
  departureCost: number[];
  waitRateSteps: number[];
  weightEdgesS: number[];
  weightSteps: number[];
  unservedPrice: number;
  roundTripS: number | null;
  maxWaitMin: number | null;
  currentS: number[] | null;
  proposedS: number[];
  testedS: number[];
}

type Rule = { name: string; lines: string[] } & (
  | { shape: "count"; firstS: number; lastS: number; least: number | null; most: number | null }
  | { shape: "hold"; heldS: number[]; most: number }
  | { shape: "gap"; longestS: number; edgesS: number[] }
  | { shape: "repeat"; firstS: number; lastS: number; everyS: number }
);

interface BrokenRule {
  rule: string;
  detail: string;
}

interface TerminalSettings {
  windowS: [number, number];
  slotS: number;
  isCoupled: boolean;
  fedBy: string[];
  /** [destination key][stream] */
  shares: number[][];
  /** [line][stream] */
  lineParts: number[][];
  lines: LineSettings[];
  rules: Rule[];
  /** The day type's total for all lines, if the config sets one. */
  region: { departures: number | null; budget: number | null };
  fitDays: number;
  hasOwnMinutes: boolean;
}

interface PackedLaterStops {
  riders: string;
  isBack: boolean[];
  alightingShares: number[] | null;
}

interface PackedDay {
  arrivals: string;
  timedArrivals: string | null;
  lines: { currentS: number[] | null; isCompared: boolean; later: PackedLaterStops | null }[];
}

/** Groups of passengers, each ready evenly from its start to its end. */
interface Groups {
  startS: ArrayLike<number>;
  endS: ArrayLike<number>;
  keys: ArrayLike<number>;
  passengers: ArrayLike<number>;
}

/** Instants and stretches of time that do not overlap, in order. `passengers` has `width` streams for each. */
interface Pieces {
  startS: Float64Array;
  endS: Float64Array;
  passengers: Float64Array;
  width: number;
}

interface TimedGroups extends Groups {
  fromS: ArrayLike<number>;
  toS: ArrayLike<number>;
}

interface LaterStops {
  byStop: (Pieces | null)[];
  isBack: boolean[];
  alightingShares: number[] | null;
}

interface Day {
  /** Without the riders who time their arrival. */
  pieces: Pieces;
  timed: TimedGroups | null;
  lines: { currentS: number[] | null; isCompared: boolean; later: LaterStops | null }[];
}

/** One terminal on one day type. */
interface Terminal extends TerminalSettings {
  terminalId: string;
  dayType: string;
  days: Day[];
  isTooLarge: boolean;
}

/** The feeders of one terminal in one direction, and the lines that meet them. */
interface Meetings {
  terminalId: string;
  terminalName: string;
  direction: "from_feeder" | "to_feeder";
  feeders: { timeS: number; route: string | null; delaysNo: number }[];
  /** Each kind of lateness, as pairs of seconds and probability. */
  delays: [number, number][][];
  lines: MeetingLine[];
}

/** A line's connections that have the same options. A list is empty where it would say nothing. */
interface MeetingLine {
  id: string;
  sign: 1 | -1;
  walkS: number;
  /** The options: our calls, or else the feeder's. */
  callsS: number[];
  tripIds: (string | null)[];
  callFeederNos: number[];
  extraWalksS: number[];
  waitingNos: number[];
  /** The anchors: the feeder's calls, or else ours. */
  anchorsS: number[];
  anchorTripIds: (string | null)[];
  feederNos: number[];
  riders: number[];
  /** Where one side promises only a headway, and else -1. */
  fixedWaitsS: number[];
}

interface Connection {
  feeder: Meetings["feeders"][number];
  riders: number;
  waitMin: number;
  /** The position, among the calls given, of the one that riders take if nothing is late. */
  callNo: number | null;
  status: "made" | "tight" | "missed" | "long";
}

interface NamedTrip {
  id: string;
  route: string;
  startS: number;
  maxShiftS?: number;
  /** How far it has moved under adopted retimings, which counts towards the limit. Null if that is not known. */
  adoptedS?: number | null;
  heldBecause?: string | null;
}

/** A trip of one day type. A rare one moves, but does not run on the commonest dates, so less is known of it. */
interface Trip extends NamedTrip {
  headsign: string | null;
  endS: number;
  shiftS: number;
  maxShiftS: number;
  nextId: string | null;
  leastLayoverS: number | null;
  isRare: boolean;
}

interface MovedTrip extends NamedTrip {
  shiftS: number;
  changeNo: number;
  needs: number[];
}

interface Change {
  number: number;
  trips: MovedTrip[];
  needs: Change[];
  neededBy: Change[];
}

/** The first trip's shift may exceed the second's by the slack at most. Null is something that never moves. */
type Tie = [rule: string, firstId: string | null, secondId: string | null, slackS: number];

interface PackedRetiming {
  moved: MovedTrip[];
  ties: Tie[];
  /** Those that the run kept. */
  decisions: DecisionRow[];
}

interface Retiming extends Omit<PackedRetiming, "moved"> {
  changes: Change[];
  changeOf: ReadonlyMap<string, Change>;
  trips: ReadonlyMap<string, NamedTrip>;
}

/** The cells of a row of decisions.csv that are not empty, by column. */
type DecisionRow = Record<string, string>;
type DecisionRows = ReadonlyMap<string, DecisionRow>;

interface Decisions {
  rows: DecisionRows;
  makesUndecided: boolean;
}

type ChangeState = "open" | "accepted" | "rejected" | "edited" | "blocked" | "out of bounds";

interface ShiftDraft {
  shifts: Shifts;
  /** Those of the shifts that no decision fixes. */
  undecided: Shifts;
  states: ReadonlyMap<Change, ChangeState>;
  unkept: BrokenRule[];
}

/** Seconds by trip id. A trip that is not named stays. */
type Shifts = ReadonlyMap<string, number>;

interface Departure {
  id: number;
  timeS: number;
  isPinned: boolean;
}

/** The departures of the lines that are edited together, by line id, in order. */
type Draft = ReadonlyMap<string, readonly Departure[]>;

/** A single change to today's timetable. It adds a departure if `fromS` is null, and removes one if `toS` is. */
type Move = [fromS: number | null, toS: number | null];

/** What the page knows of a line for its price sliders. */
interface LinePrices {
  departureCost: number;
  waitCostPerHour: number;
  /** What the tested proposal saved a day on the test days: on operating, and on waiting. */
  savings: [number, number] | null;
}

/** Departures, mean wait in minutes, unserved passengers, and the costs of operating, waiting and the unserved. */
type CurvePoint = [number, number, number, number, number, number];

interface LineCharts {
  key: [terminalId: string, lineId: string, dayType: string];
  firstSlotS: number;
  slotS: number;
  arrivals: number[];
  capacity: number | null;
  proposedS: number[];
  currentS: number[] | null;
  curve: CurvePoint[];
  today: [number, number] | null;
  backtest: Record<string, number | null>;
  prices: LinePrices;
  moves: Move[];
}

interface ConnectionMarks {
  direction: string;
  line_id: string;
  line_name: string;
  timetable: string;
  feeder_s: number[];
  trip_s: (number | null)[];
  wait_min: number[];
  missed_by_min: (number | null)[];
  miss_pct: number[];
  statuses: number[];
}

type Position = [latitude: number, longitude: number];

interface MapNote {
  position: Position;
  text: string;
}

/** One day type's map. A stop's effect is 1 if it gains, -1 if it loses, and else 0. */
interface JourneyMap {
  stops: (MapNote & { savedMin: number; effect: number; isOurs: boolean })[];
  mended: MapNote[];
  lost: MapNote[];
  best: MapNote[];
  names: MapNote[];
}

interface ChartData {
  maps: Record<string, JourneyMap>;
  routeLines: Position[][];
  lines: LineCharts[];
  terminals: Record<string, ConnectionMarks[]>;
  changes: [number, number, boolean][];
  regions: [number, number, boolean][][];
  /** By day type. A point is the operating cost, the mean wait and the unserved. */
  services: { curve: [number, number, number][]; today: [number, number] | null; plans: [string, number, number][] }[];
}

/** Each text is compressed JSON, so that only what is on show is unpacked. */
interface EditorData {
  terminals: { terminalId: string; dayType: string; settings: string; days: string | null }[];
  meetings: { terminalId: string; dayType: string; packed: string }[];
  trips: { dayType: string; packed: string }[];
  retiming: string;
}
