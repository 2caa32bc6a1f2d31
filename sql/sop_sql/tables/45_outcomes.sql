-- A row: adoption of a line and day type, or of a retiming on one day type, which has no terminal or line. The adopted timetable against the one that it replaced, on the days since. Positive is better.
create table outcomes (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    adopted_on date,  -- The first day that the adopted timetable ran.
    superseded_on date,  -- The first day of the line's next adoption. Empty while this one runs.
    days integer,  -- Days that are compared: the latest history_days since the adoption that the fit never saw. With 0, a retiming's gain is worked out from the timetables.
    outcome varchar,  -- holds, smaller, gone, unclear (within chance), too early, or not compared.
    promised_wait_gain_min double,  -- Minutes of mean wait that the backtest said it would save.
    actual_wait_gain_min double,  -- Minutes of mean wait that it saved.
    actual_wait_gain_low_min double,  -- Minutes: the low end of the 95% interval.
    actual_wait_gain_high_min double,  -- Minutes: the high end of the 95% interval.
    promised_cost_gain double,  -- Money per day that the backtest said it would save on operating plus waiting.
    actual_cost_gain double,  -- Money per day that it saved.
    actual_cost_gain_low double,  -- Money per day: the low end of the 95% interval.
    actual_cost_gain_high double,  -- Money per day: the high end of the 95% interval.
    recent_cost_gain double,  -- Money per day that it saved on the latest five of the days.
    detail varchar,  -- The outcome in words.
    verdict varchar,  -- The verdict when it was adopted.
    judged_as varchar,  -- line, terminal, link or region. Lines that were judged and adopted together share one outcome.
    adopted_run_id varchar,  -- The run whose proposal was adopted.
    promised_journey_gain_min double,  -- Minutes that a retiming for whole journeys was to take off the mean journey.
    actual_journey_gain_min double  -- Minutes that it takes off, by today's timetables and the lateness since.
);

-- A row: trip that an adopted retiming moved.
create table adopted_shifts (
    adopted_on date,
    trip_id varchar,  -- Its id when it was adopted.
    route_id varchar,  -- Our route.
    day_types varchar,  -- The day types that it was planned for.
    replaced_start_s integer,  -- Seconds from the service day's origin: when it started before.
    replaced_start_time varchar,  -- The same as HH:MM:SS.
    adopted_start_s integer,  -- Seconds from the service day's origin: when it starts since.
    adopted_start_time varchar,  -- The same as HH:MM:SS.
    shift_s integer  -- Seconds by which it moved. Negative is earlier.
);

-- A row: departure of an adopted timetable, or of the one that it replaced.
create table adopted_timetables (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    adopted_on date,
    timetable varchar,  -- adopted or replaced.
    departure_s integer,
    departure_time varchar
);
