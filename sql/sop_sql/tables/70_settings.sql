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
    feeds_terminal_id varchar,  -- The terminal that its riders go on from.
    line_name varchar  -- The route's public name and where it goes, if a feed has the line.
);

-- A row: warning or assumption that a reader of the results should know.
create table notes (
    level varchar,  -- warning or assumption.
    source varchar,  -- The source's name in the config.
    terminal_id varchar,
    message varchar  -- In a planner's words.
);
