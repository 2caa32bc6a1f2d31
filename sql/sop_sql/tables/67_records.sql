-- A row: vehicle's call at a stop, as a source along the line counted it. Nothing is scaled up, filled in or simulated. Counts over periods, and riders timed at a gate, have no row.
create table stop_counts (
    source varchar,  -- The source's name in the config.
    service_date date,
    terminal_id varchar,  -- With line_id, the config's line that the trip belongs to. Empty if none does, as in a retiming.
    line_id varchar,
    route varchar,  -- The route's name in the records, or else its id.
    direction varchar,  -- As the records have it.
    trip_id varchar,  -- As the records have it.
    trip_no integer,  -- The trip's number in its source and day. Empty if there is no trip_id, and the times do not tell the trips apart.
    way varchar,  -- out or back, on a line of the config.
    departure_s integer,  -- When the trip left the terminal, or else its first stop, to the minute. It is the scheduled time where that is recorded.
    departure_time varchar,
    call_no integer,  -- The call's number in its trip, from 1.
    stop_id varchar,  -- The stop, as the records have it.
    pass_no integer,  -- 1, or 2 where the trip calls at the stop a second time, and so on.
    next_stop_id varchar,  -- The stop of the trip's next record. Empty at its last.
    call_s integer,  -- Seconds from the service day's origin: the last record of the call.
    call_time varchar,  -- The same as HH:MM:SS.
    boardings double,  -- People who got on. Empty if they were not counted.
    alightings double,  -- People who got off. Empty if they were not counted.
    load double  -- People aboard on leaving: the trip's boardings less its alightings so far, never below 0. It lacks those who stayed on from the trip before. Empty if a count is missing.
);

-- A row: source, terminal, day type and scheduled call. How late it was, over all the days that record both of its times.
create table trip_lateness (
    source varchar,  -- The source's name in the config.
    terminal_id varchar,
    day_type varchar,
    event varchar,  -- arrival or departure.
    route varchar,
    direction varchar,  -- As the records have it.
    trip_id varchar,  -- As the records have it. Empty if they have none, or several for this time.
    scheduled_s integer,  -- Seconds from the service day's origin: when it was due.
    scheduled_time varchar,  -- The same as HH:MM:SS.
    days integer,  -- Days with a record. A cancelled trip has none.
    late_days integer,  -- Those on which it was over five minutes late.
    predicted_days integer,  -- Those on which the time is the last prediction, and was not measured.
    mean_late_min double,  -- Minutes after it was due, on average. Negative is early.
    median_late_min double,  -- Minutes: the median of the days.
    p90_late_min double,  -- Minutes within which it came on nine days in ten.
    max_late_min double  -- Minutes on the worst day.
);
