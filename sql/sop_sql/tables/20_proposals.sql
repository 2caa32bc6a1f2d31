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
    method varchar,  -- The simple rule that made it, if one did. Else the solver that fitted it: labels, lsp, flp or joint.
    departures integer,
    vehicles integer,
    history_days integer,  -- Days that it was fitted to.
    smoothing_minutes double,  -- Minutes either way over which each arrival was spread before fitting.
    clock_face_premium double,  -- Money per day that the clock face costs over the free optimum, in the model.
    longest_gap_min double,  -- Minutes: the longest time from one departure to the next.
    current_longest_gap_min double,  -- Minutes: the same for today's timetable.
    standing_since date,  -- The last day of data that it was fitted to. It has stood since then.
    changed_because varchar,  -- Why it replaced the proposal before it.
    settings_hash varchar,  -- A hash of the settings that it was fitted under. It stands only while they do.
    chosen_method varchar,  -- fitted, or the simple rule that did better: even_headway, even_load or meet_feeders.
    tested_method varchar,  -- The same for the backtest's timetable, which is chosen without the scored days.
    lateness_half_life_days double,  -- Days after which a record of lateness counts half. Empty if none is forgotten.
    last_trip_wait_min double,  -- Minutes that the last departure leaves after the riders of its last feeder are due. Empty if it waits for none.
    last_trip_missed_pct double,  -- Percent of days on which that feeder is expected too late for it.
    stranded_price double  -- Money for each rider whom that feeder strands, which decided the wait.
);

-- A row: terminal and day of the recent history.
create table history (
    terminal_id varchar,
    day_type varchar,
    service_date date,
    basis varchar,  -- fitted, scored or left out. The proposal learns from fitted and scored days.
    passengers double,  -- Recorded passengers at the terminal, inside the window.
    reason varchar,  -- Why the day was left out.
    whole_line_passengers double  -- The same with those who board after the terminal. Empty if the day has no counts there.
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
