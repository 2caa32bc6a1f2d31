-- The published tables. The comments are stored with them. A column without one takes that of its first namesake.

-- A row: line, day and slot. The passengers who are ready for that slot's departure.
create table demand (
    terminal_id varchar,  -- The terminal's id in the config.
    line_id varchar,  -- The line's id in the config.
    service_date date,  -- The service day, which may run past midnight.
    slot_s integer,  -- Seconds from the service day's origin.
    slot_time varchar,  -- The same as HH:MM:SS. It may pass 24:00.
    passengers double  -- Passengers, maybe fractional. Those with a choice of lines count in equal parts to each.
);

-- A row: terminal and day. Where every passenger went: recorded - replaced + fed is the sum of the last four columns.
create table passenger_counts (
    terminal_id varchar,
    service_date date,
    recorded double,  -- Passengers in the arrival records.
    replaced double,  -- Recorded passengers of linked feeders, taken out.
    fed double,  -- Passengers brought by those feeders' proposed timetables, put in.
    before_window double,  -- Passengers who were ready before the window.
    after_window double,  -- Passengers who were ready after the window.
    no_line double,  -- Passengers inside the window whom no line serves.
    in_demand double  -- Passengers in the demand table.
);

-- A row: line and day. That day's optimum, which is hindsight: a bound, and not a timetable that anyone can run.
create table solves (
    terminal_id varchar,
    line_id varchar,
    service_date date,
    status varchar,  -- optimal (proved), feasible (see the bound), infeasible or unknown.
    cost double,  -- Money per day in the model, where waiting starts at a passenger's slot. Includes the unserved.
    bound double,  -- Money per day. No timetable costs less in the model. For joint lines this holds of their sum.
    method varchar,  -- The solver: labels, lsp, flp, or joint for lines solved together.
    reason varchar  -- Why there is no timetable.
);

-- A row: departure of a day's optimum.
create table daily_departures (
    terminal_id varchar,
    line_id varchar,
    service_date date,
    departure_s integer,  -- Seconds from the service day's origin.
    departure_time varchar,  -- The same as HH:MM:SS. It may pass 24:00.
    boardings double  -- Passengers who board in the replay.
);

-- A row: departure of today's timetable on a day, inside the window.
create table current_departures (
    terminal_id varchar,
    line_id varchar,
    service_date date,
    departure_s integer,
    departure_time varchar,
    boardings double
);

-- A row: line, day and timetable, replayed first come first served. The three fitted timetables cover the history only.
create table daily_kpis (
    terminal_id varchar,
    line_id varchar,
    service_date date,
    timetable varchar,  -- current, proposed, even_headway, even_load or hindsight.
    passengers double,  -- Passengers who board the line or are left waiting for it.
    departures integer,  -- Departures inside the window.
    mean_wait_min double,  -- Minutes from being ready to leaving, per passenger.
    p95_wait_min double,  -- Minutes within which 95% of the passengers leave.
    max_wait_min double,  -- Minutes of the longest wait.
    left_behind double,  -- Passengers who found a departure full, each counted once.
    unserved double,  -- Passengers who never leave. Their wait counts until the window's end.
    max_load_pct double,  -- Percent of capacity on the fullest departure.
    operating_cost double,  -- Money per day for the departures.
    waiting_cost double,  -- Money per day for the waiting.
    total_cost double,  -- Money per day: operating, waiting, and the price of the unserved.
    unserved_cost double,  -- Money per day: the price of the unserved.
    vehicles integer,  -- Vehicles that the line needs on its own. Empty without a round trip.
    day_type varchar,  -- weekday, saturday or sunday, unless the config defines others.
    basis varchar  -- scored: a day of the backtest, run with backtest_timetables. fitted: a day that the fit saw. Else empty.
);

-- A row: proposed departure.
create table timetables (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    departure_s integer,
    departure_time varchar,
    vehicle integer,  -- The vehicle's number within the terminal. Empty without a round trip.
    stale boolean  -- True if this run could not plan it, so that it is kept from an earlier run.
);

-- A row: line and day type. How the proposed timetable was fitted.
create table proposals (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    status varchar,
    cost double,
    bound double,
    method varchar,
    departures integer,
    vehicles integer,
    history_days integer,  -- Days that it was fitted to.
    smoothing_minutes double,  -- Minutes either way over which each arrival was spread before fitting.
    clock_face_premium double  -- Money per day that the clock face costs over the free optimum, in the model.
);

-- A row: terminal and day of the recent history.
create table history (
    terminal_id varchar,
    day_type varchar,
    service_date date,
    basis varchar,  -- fitted, scored or left out. The proposal learns from fitted and scored days.
    passengers double,  -- Recorded passengers inside the window.
    reason varchar  -- Why the day was left out.
);

-- A row: line, day type and timetable. Means over the scored days, which the timetable's fit never saw.
create table backtest (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    timetable varchar,
    fit_days integer,  -- Earlier days that the backtest's timetables were fitted to.
    test_days integer,  -- Later days that were scored.
    departures double,  -- Departures per day.
    mean_wait_min double,
    total_cost double,
    operating_cost double,
    waiting_cost double,
    unserved_cost double,
    passengers double,  -- Passengers per day.
    p95_wait_min double,  -- Minutes: the mean of the days' 95th percentiles.
    max_wait_min double,
    left_behind double,
    unserved double,
    max_load_pct double,
    vehicles integer
);

-- A row: departure of a timetable that the backtest scored. It was fitted to the earlier days alone.
create table backtest_timetables (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    timetable varchar,
    departure_s integer,
    departure_time varchar
);

-- A row: line and day type. What to do, and the backtest's gain over today's timetable. Positive is better.
create table verdicts (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    verdict varchar,  -- adopt, keep current, too little history, or no current timetable.
    reason varchar,  -- The verdict in words.
    judged_as varchar,  -- line, terminal, link or region. Lines that share resources, riders or a budget stand or fall together.
    fit_days integer,
    test_days integer,
    cost_gain double,  -- Money per day saved on operating plus waiting. The price of the unserved is left out.
    cost_gain_low double,  -- Money per day: the low end of the 95% interval.
    cost_gain_high double,  -- Money per day: the high end of the 95% interval.
    cost_gain_pct double,  -- Percent of today's operating plus waiting cost.
    wait_gain_min double,  -- Minutes of mean wait saved.
    wait_gain_low_min double,  -- Minutes: the low end of the 95% interval.
    wait_gain_high_min double,  -- Minutes: the high end of the 95% interval.
    wait_gain_pct double,  -- Percent of today's mean wait.
    opening_cost double  -- Money per day of extra waiting for those who come before the window opens. In the verdict, not in the gain.
);

-- A row: day type. The same for all the lines that have a current timetable, on the scored days that they share.
create table region_verdicts (
    day_type varchar,
    lines integer,  -- Lines that are compared.
    verdict varchar,  -- adopt, keep current, too little history, or no current timetable.
    reason varchar,  -- The verdict in words.
    fit_days integer,
    test_days integer,
    cost_gain double,
    cost_gain_low double,
    cost_gain_high double,
    cost_gain_pct double,
    wait_gain_min double,
    wait_gain_low_min double,
    wait_gain_high_min double,
    wait_gain_pct double,
    opening_cost double
);

-- A row: line, day type and number of departures. The best timetable of the line on its own, on the fitted demand.
create table tradeoff (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    departures integer,
    mean_wait_min double,
    total_cost double,
    operating_cost double,
    unserved double,
    status varchar
);

-- A row: line, day type and question. The least waiting with today's departures; the fewest departures with today's waiting.
create table tradeoff_answers (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    question varchar,  -- same_departures or same_waiting.
    basis varchar,  -- scored: chosen on earlier days and measured on later ones. fitted: not tested.
    current_departures double,  -- Departures per day of today's timetable.
    current_mean_wait_min double,  -- Minutes of mean wait with today's timetable.
    departures integer,
    mean_wait_min double
);

-- A row: line and day type under a regional budget.
create table allocation (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    departures integer,  -- Departures that the line gets.
    current_departures double,
    operating_cost double,
    next_departure_saving double  -- Money per day that one more departure would save, less its cost, on the fitted demand. Empty for lines that give way to each other.
);

-- A row: day type and total number of departures under a regional budget. The best sharing on the fitted demand, with lines that give way to each other held at their proposal.
create table regional_curve (
    day_type varchar,
    departures integer,  -- Departures of all lines.
    operating_cost double,
    total_cost double,
    chosen boolean  -- True for the allocation's total.
);

-- A row: scenario, line and day type. The scenario `base` is the config as it stands.
create table scenarios (
    scenario varchar,  -- The scenario's name in the config.
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    status varchar,  -- optimal, feasible, or failed.
    reason varchar,
    departures integer,  -- Departures of the scenario's proposal.
    vehicles integer,
    basis varchar,  -- scored: the figures that follow are from the scenario's backtest. fitted: they are not tested.
    passengers double,  -- Passengers per day.
    mean_wait_min double,
    left_behind double,
    unserved double,
    operating_cost double,
    waiting_cost double,
    total_cost double
);

-- A row: departure that a scenario proposes.
create table scenario_timetables (
    scenario varchar,
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    departure_s integer,
    departure_time varchar
);

-- A row: proposed departure that differs from the run published before.
create table timetable_changes (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    departure_s integer,
    departure_time varchar,
    change varchar,  -- added or removed.
    previous_run_id varchar  -- The run that it is compared with.
);

-- A row: terminal.
create table terminals (
    terminal_id varchar,
    name varchar,  -- Its name in the config, or else its id.
    status varchar,  -- ok, stale (a timetable is kept from an earlier run) or failed (there is none to keep).
    reason varchar,  -- Why it is stale or failed.
    window_start_s integer,  -- Seconds from the service day's origin.
    window_start_time varchar,  -- The same as HH:MM:SS.
    window_end_s integer,  -- Seconds from the service day's origin.
    window_end_time varchar,  -- The same as HH:MM:SS.
    slot_minutes double,  -- Minutes from one slot to the next.
    transfer_minutes double,  -- Minutes from arriving to being ready.
    shared_fleet integer,  -- Vehicles in the pool of its lines.
    berths integer,  -- Departures that can be at the terminal at once.
    berth_minutes double  -- Minutes for which a departure holds its berth.
);

-- A row: line. Its all-day settings, which periods may vary.
create table lines (
    terminal_id varchar,
    line_id varchar,
    share double,  -- The assumed share of the terminal's passengers, from 0 to 1.
    destinations varchar,  -- The destinations that it serves.
    capacity double,  -- Passengers per vehicle.
    departure_cost double,  -- Money per departure.
    wait_cost_per_hour double,  -- Money per passenger-hour.
    unserved_price double,  -- Money per unserved passenger.
    round_trip_minutes double,  -- Minutes until a vehicle is back.
    fleet integer,  -- Vehicles that it may use.
    clock_face boolean,  -- True if it keeps the same minutes past each hour.
    feeds_terminal_id varchar  -- The terminal that its riders go on from.
);

-- A row: warning or assumption that a reader of the results should know.
create table notes (
    level varchar,  -- warning or assumption.
    source varchar,  -- The source's name in the config.
    terminal_id varchar,
    message varchar  -- In a planner's words.
);

-- A row: source file. The kept, skipped and rejected rows add up to those read.
create table ingest_log (
    source varchar,
    file varchar,  -- Its path, from the config's folder where possible.
    rows_read bigint,  -- Rows of data in the file.
    rows_kept bigint,  -- Rows that count.
    rows_skipped bigint,  -- Rows of other stops, filtered rows, totals, repeats and uncounted rows.
    rows_rejected bigint,  -- Rows that could not be read. See rejected_rows.
    status varchar,  -- loaded, archived (gone from disk, still counted), duplicate or set aside.
    reason varchar,  -- Why it is a duplicate or set aside.
    rows_uncounted bigint,  -- Skipped rows whose count is empty. They are unknown and not zero.
    coverage_pct double,  -- Percent of the vehicle visits that were counted, where the format tells.
    sha256 varchar  -- The hash of its content.
);

-- A row: unreadable row, or row whose id has other values elsewhere.
create table rejected_rows (
    source varchar,
    file varchar,
    line bigint,  -- The line in the file, from 1.
    reason varchar  -- What is wrong with it.
);

-- A row: run, up to the one that is published.
create table runs (
    run_id varchar,  -- It sorts by time, and names the run's folder.
    started_at timestamp,  -- In UTC.
    status varchar,  -- ok, partial (something was set aside), failed, or interrupted.
    finished_at timestamp,  -- In UTC.
    message varchar,  -- What failed or was set aside.
    version varchar,  -- The planner's version.
    code_hash varchar,  -- A hash of the planner's code.
    config varchar,  -- The text of the config.
    input_hashes varchar,  -- JSON: the SHA-256 of each file that counted.
    files_read integer,  -- Files that were new or changed.
    days_solved integer,  -- Line-days that were new or changed.
    proposals_fitted integer,  -- Proposals, by terminal and day type, that were new or changed.
    stage_seconds varchar  -- JSON: the seconds that each stage took.
);

-- The one row says which run this is.
create table publication (
    run_id varchar,
    previous_run_id varchar,
    title varchar,  -- The config's title.
    currency varchar,  -- The name of the config's unit of money.
    timezone varchar  -- The time zone of all clock times.
);
