-- A row: line, day type and timetable (current or proposed) in the feed, on the commonest date of that day type.
create table line_vehicles (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    timetable varchar,  -- current or proposed.
    trips_out integer,  -- Departures inside the window that start at the terminal.
    trips_back integer,  -- Those of them that come back in service. A loop has no trip back.
    vehicles integer,  -- The fewest vehicles that could run these trips alone.
    vehicle_hours double,  -- Their hours in service, with pauses of up to an hour.
    pool_routes varchar,  -- The routes that share vehicles with the line. Lines of one pool repeat its figures.
    pool_vehicles integer,  -- Vehicles for the whole day's blocks of those routes.
    pool_vehicle_hours double  -- Their hours in service, with pauses of up to an hour.
);

-- A row: part of the operability check of gtfs.zip. There are none if no feed was written.
create table feed_checks (
    check_name varchar,  -- departures, balance, blocks, order or stops_served. A retiming has shifts too.
    outcome varchar,  -- passed or failed. The feed is published only if all have passed.
    faults integer,  -- How many were found.
    detail varchar  -- The first few, in words.
);

-- A row: section of a trip, in today's timetable or the proposal. Only lines in the feed, or with riders along them.
create table trip_sections (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    timetable varchar,  -- current or proposed. current_as_run stands for current where only departures as run are known.
    departure_s integer,  -- When the trip left the terminal, also for a section of its way back.
    departure_time varchar,
    trip_no integer,  -- The departure's number in its timetable, from 1.
    way varchar,  -- out or back.
    section_no integer,  -- From 1 at the terminal, counting on along the way back.
    from_stop_id varchar,  -- The stop that the section starts at.
    from_stop_name varchar,  -- Its name in the feed, or else its id.
    to_stop_id varchar,  -- The next stop. Empty after the last that the config lists.
    to_stop_name varchar,  -- Its name in the feed, or else its id.
    leave_s integer,  -- When the trip leaves the first of the two, in seconds from the service day's origin.
    arrive_s integer,  -- When it reaches the second.
    from_km double,  -- Kilometres from the terminal, in straight lines from stop to stop. Empty without coordinates.
    to_km double,  -- The same for the next stop.
    boardings double,  -- Passengers who board at the first of the two stops, on a mean day. Empty if not known.
    load double,  -- Passengers aboard on a mean day, simulated. stop_counts has loads as recorded. Empty if it is not known where riders alight.
    load_pct double,  -- The same in percent of capacity.
    days integer  -- Days of the history that the mean is taken over.
);

-- A row: line with riders after its terminal, day type, timetable and part of the line.
create table line_waits (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    timetable varchar,
    part varchar,  -- terminal, rest of line, or both.
    basis varchar,  -- scored for the days of the backtest. fitted if there is no backtest, and then no gain is tested.
    days integer,  -- Days that the means are taken over.
    passengers double,  -- Passengers a day.
    mean_wait_min double
);

-- A row: line and day with riders recorded after the terminal.
create table later_counts (
    terminal_id varchar,
    line_id varchar,
    service_date date,
    recorded double,  -- Boardings in the records of the whole day, with none added for what was not counted.
    is_used boolean  -- False if they are so few that the day is planned with the riders of other days.
);

-- A row: line with riders after its terminal, day type and slot. A mean over the days that the proposal learns from.
create table later_demand (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    slot_s integer,
    slot_time varchar,
    passengers double  -- Riders at the later stops who are ready for that slot's departure from the terminal.
);

-- A row: departure of current_departures, where it is known where riders alight. Its fullest section in the replay.
create table departure_loads (
    terminal_id varchar,
    line_id varchar,
    service_date date,
    departure_s integer,
    departure_time varchar,
    boardings double,  -- Passengers who board at the terminal.
    load double,  -- Passengers aboard on that section, simulated. It never passes the capacity.
    from_stop_id varchar,  -- The stop that the section starts at.
    to_stop_id varchar,  -- The next stop. Empty after the last that the config lists.
    is_borrowed boolean  -- True if the day has no counts along the line, and takes those of other days.
);
