-- A row: row of the file that `decisions` in [retime] names, if it binds the run.
create table retiming_decisions (
    place varchar,  -- Where it stands in the file.
    trip_id varchar,  -- The one trip that it is about, if it names one.
    route_id varchar,  -- Or else the route that it names.
    route_name varchar,  -- The name of that trip's route.
    stop_id varchar,  -- The stop at which its times apply. Empty for each trip's first stop.
    from_s integer,  -- Seconds from the service day's origin: the start of the period that it is limited to.
    from_time varchar,  -- The same as HH:MM:SS.
    until_s integer,  -- Seconds from the service day's origin: the end of that period.
    until_time varchar,  -- The same as HH:MM:SS.
    current_start_s integer,  -- Seconds from the service day's origin: the trip's start that its shifts are measured from.
    current_start_time varchar,  -- The same as HH:MM:SS.
    min_shift_minutes integer,  -- The least shift. A fixed shift is both the least and the most.
    max_shift_minutes integer,  -- The most shift.
    not_before_s integer,  -- Seconds from the service day's origin: the earliest time to leave the stop.
    not_after_s integer,  -- Seconds from the service day's origin: the latest time to reach it.
    note varchar  -- The planner's own words.
);

-- A row: two trips of a retiming whose shifts a rule ties, on any date. The report's editor checks a draft against these.
create table retiming_ties (
    rule varchar,  -- The strictest of the rules that tie them.
    first_trip_id varchar,  -- Its shift may exceed the second's by slack_s at most. Empty for what never moves, such as a feeder.
    second_trip_id varchar,  -- The other trip, or empty likewise.
    slack_s integer  -- Seconds, in whole minutes. A tie that no shift within max_shift_minutes could break is left out.
);
