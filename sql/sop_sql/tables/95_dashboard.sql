-- A row: line of a rebuild, or route of our feed in a retiming.
create table dashboard_lines (
    line_key varchar,  -- The line's one key. It is the same in every run, and no spreadsheet takes it for a number or a date.
    line_name varchar,  -- Its public name if a feed has it, and else its id.
    terminal_id varchar,  -- With line_id, its key in the other tables. Both are empty in a retiming.
    line_id varchar,
    terminal_name varchar,  -- The terminal's name in the config, or else its id.
    route_id varchar,  -- The route's id in our feed. Empty in a rebuild.
    capacity double
);

-- A row: date. It has every date of the years that are recorded or planned.
create table dashboard_dates (
    service_date date,
    day_type varchar,  -- Empty if no day type takes the date.
    day_of_week varchar,  -- Monday to Sunday.
    day_of_week_no integer,  -- 1 for Monday, to sort by.
    week_start date,  -- The Monday of its week.
    month_start date,  -- The first of its month.
    year integer,  -- Its year.
    holiday varchar,  -- The holiday's name, if [calendar] makes it one.
    is_excluded boolean  -- True if [calendar] keeps it from every fit and backtest.
);

-- A row: day type of the config. One filter on it reaches the dates, the verdicts and the departures.
create table dashboard_day_types (
    day_type varchar,
    day_type_no integer  -- Its place in the config, to sort by.
);

-- A row: line and date, under today's timetable. A rebuild has the recorded dates. A retiming has the planned dates on which the route runs, with departures and trips_moved alone.
create table dashboard_days (
    run_id varchar,
    line_key varchar,
    service_date date,
    departures integer,  -- Departures inside the window, or in a retiming the route's trips both ways. Empty if today's timetable is unknown.
    trips_moved integer,  -- Those of them that a retiming moves.
    passengers double,  -- Passengers inside the window, along the whole line where that is counted. It includes estimates for what was not counted.
    waiting_min double,  -- Minutes that they wait in all, simulated. For a mean wait over any rows, divide its sum by that of waiting_passengers.
    waiting_passengers double,  -- The same as passengers, but empty where the wait is unknown.
    left_behind double,
    unserved double,
    operating_cost double,
    simulated_max_load_pct double,  -- Percent of capacity on the fullest departure, in the simulation.
    recorded_boardings double,  -- The sum of the line's boardings in stop_counts. Empty if it has none that day.
    recorded_max_load double  -- The line's highest load in stop_counts, in passengers.
);

-- A row: line and day type. What to do, and what changes.
create table dashboard_verdicts (
    run_id varchar,
    line_key varchar,
    day_type varchar,
    verdict varchar,  -- As in verdicts, or stale for a timetable that is kept from an earlier run. In a retiming it is the day type's, for all routes.
    reason varchar,  -- The verdict in words.
    current_departures integer,  -- Its current rows in dashboard_departures. Empty if it has none.
    proposed_departures integer,  -- Its proposed rows there.
    trips_moved integer,  -- Those of them that a retiming moves.
    basis varchar,  -- scored: the figures after this are the backtest's. expected: they are of the route's connections at the terminals, on the planned dates.
    passengers double,  -- Passengers a day, to weight the waits by. A connection whose riders are unknown counts as 1.
    current_mean_wait_min double,  -- Minutes of mean wait with today's timetable as it is.
    proposed_mean_wait_min double,  -- Minutes of mean wait with the proposal.
    compared_with varchar,
    compared_mean_wait_min double,  -- Minutes of mean wait with that timetable. Set the proposal's beside this one, since a stand-in takes out a false gain.
    wait_gain_min double,
    wait_gain_low_min double,
    wait_gain_high_min double,
    cost_gain double,
    cost_gain_low double,  -- Money per day: the low end of the 95% interval. Intervals cannot be added up over lines.
    cost_gain_high double
);

-- A row: departure of today's timetable or of the proposal. In a retiming it is a trip of the day type's commonest dates, from its first stop.
create table dashboard_departures (
    run_id varchar,
    line_key varchar,
    day_type varchar,
    timetable varchar,  -- current or proposed.
    departure_no integer,  -- Its number in that timetable of the line, from 1.
    departure_s integer,
    departure_time varchar,
    hour integer,  -- The hour of the service day. It may pass 23.
    trip_id varchar,  -- Its id in our feed. Empty in a rebuild.
    headsign varchar,
    shift_min double  -- Minutes by which a retiming moves it. Empty for today's timetable, and in a rebuild.
);
