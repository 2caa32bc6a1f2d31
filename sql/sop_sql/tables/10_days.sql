-- A row: line, day and slot. The passengers who are ready for that slot's departure.
create table demand (
    terminal_id varchar,  -- The terminal's id in the config.
    line_id varchar,  -- The line's id in the config.
    service_date date,  -- The service day, which may run past midnight.
    slot_s integer,  -- Seconds from the service day's origin.
    slot_time varchar,  -- The same as HH:MM:SS. It may pass 24:00.
    passengers double  -- Passengers, maybe fractional. Those with a choice of lines count in equal parts to each.
);

-- A row: terminal and day. Where every passenger went: recorded + estimated - replaced + fed = before_window + after_window + no_line + in_demand.
create table passenger_counts (
    terminal_id varchar,
    service_date date,
    recorded double,  -- Passengers in the arrival records.
    replaced double,  -- Recorded passengers of linked feeders, taken out.
    fed double,  -- Passengers brought by those feeders' proposed timetables, put in.
    before_window double,  -- Passengers who were ready before the window.
    after_window double,  -- Passengers who were ready after the window.
    no_line double,  -- Passengers inside the window whom no line serves.
    in_demand double,  -- Passengers in the demand table.
    estimated double  -- Passengers added for uncounted vehicles, and for a counted_share below 1.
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
    timetable varchar,  -- current (as recorded), proposed, a simple rule, or hindsight. current_scheduled and current_evened are as the verdict compares it.
    passengers double,  -- Passengers who board the line or are left waiting for it.
    departures integer,  -- Departures inside the window.
    mean_wait_min double,  -- Minutes from being ready to leaving, per passenger.
    p95_wait_min double,  -- Minutes within which 95% of the passengers leave.
    max_wait_min double,  -- Minutes of the longest wait.
    left_behind double,  -- Passengers who found a departure full, each counted once.
    unserved double,  -- Passengers who never leave. Their wait counts until the window's end.
    max_load_pct double,  -- Percent of capacity on the fullest departure, simulated. stop_counts has loads as recorded.
    operating_cost double,  -- Money per day for the departures.
    waiting_cost double,  -- Money per day for the waiting.
    total_cost double,  -- Money per day: operating, waiting, and the price of the unserved.
    unserved_cost double,  -- Money per day: the price of the unserved.
    vehicles integer,  -- Vehicles that the line needs on its own. Empty without a round trip.
    day_type varchar,  -- weekday, saturday or sunday, unless the config defines others.
    basis varchar,  -- scored: a day of the backtest, run with backtest_timetables. fitted: a day that the fit saw. Else empty.
    terminal_wait_min double,  -- The mean wait of those who board at the terminal.
    later_passengers double,  -- Those of the passengers who board after the terminal. They count in every other figure.
    later_wait_min double  -- Their mean wait.
);
