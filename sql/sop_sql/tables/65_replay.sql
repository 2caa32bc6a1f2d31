-- A row: terminal and day type of a rebuild. What the report's editor needs to score a draft. The JSON may change between versions.
create table replay_terminals (
    terminal_id varchar,
    day_type varchar,
    settings varchar  -- JSON: the window, the rules, and each line's prices, capacity and timetables.
);

-- A row: terminal and scored day. Its passengers as packed counts, for the report's editor. For analysis, use demand.
create table replay_days (
    terminal_id varchar,
    day_type varchar,
    service_date date,
    arrivals varchar,  -- Packed: how many passengers were ready at each time. It holds no card or rider id.
    timed_arrivals varchar,  -- Packed: the same for those who time their arrival to a departure. Empty if nobody does.
    lines varchar  -- JSON: each line's departures on that day, and the packed counts of its later stops.
);

-- A row: terminal, day type and direction. What the report's editor needs to score the connections of the commonest dates.
create table connection_replay (
    terminal_id varchar,
    day_type varchar,
    direction varchar,
    settings varchar  -- JSON: the feeders' times and lateness, and each line's calls and connections.
);

-- A row: day type and trip of a retiming, on the commonest dates. The trip, and the limits on moving it.
create table retiming_trips (
    day_type varchar,
    trip_id varchar,  -- Its id in our feed.
    route_name varchar,
    headsign varchar,
    current_start_s integer,
    current_end_s integer,  -- Seconds from the service day's origin: when it ends today.
    shift_s integer,  -- Seconds by which the proposal moves it, or 0.
    max_shift_s integer,  -- Seconds by which it may move either way, counted from before any adoption.
    held_because varchar,  -- Why it may not move. Empty if it may.
    next_trip_id varchar,  -- The trip that its vehicle runs next.
    least_layover_s double,  -- Seconds of layover to keep before that trip.
    following_trip_id varchar,  -- The next trip of its line from the same stop.
    max_headway_change_s double,  -- Seconds by which the gap to that trip may change.
    adopted_shift_s integer  -- Seconds by which adoptions have moved it already. They count against both limits.
);
