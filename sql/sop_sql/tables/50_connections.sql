-- A row: timetable, terminal, day type, line, and call of the feeder or of the line. The connections with the feeders, in both directions.
create table connections (
    timetable varchar,  -- current or proposed. Both have the same connections: those that exist today.
    terminal_id varchar,
    day_type varchar,
    direction varchar,  -- from_feeder or to_feeder.
    feeder_source varchar,  -- The feeder's source in the config.
    feeder_trip_id varchar,  -- The feeder's trip.
    feeder_route varchar,  -- The name of the feeder's route.
    feeder_s integer,  -- Seconds from the service day's origin: when the feeder is due to arrive, or to leave.
    feeder_time varchar,  -- The same as HH:MM:SS.
    line_id varchar,
    route_id varchar,  -- Our route.
    trip_id varchar,  -- Our trip that riders take if nothing is late. Empty if there is none within the hour, or it has no id yet.
    trip_s integer,  -- Seconds from the service day's origin: when that trip leaves, or arrives.
    trip_time varchar,  -- The same as HH:MM:SS.
    wait_min double,  -- Minutes of waiting after the walk, expected over the lateness. A wait counts as 60 at most.
    miss_share double,  -- How often lateness makes riders miss that trip or the feeder, from 0 to 1. It is 1 if there is no trip.
    missed_by_min double,  -- Minutes by which riders miss the line's neighbouring trip on schedule, if that is 5 or less.
    status varchar,  -- made, tight (sometimes missed), missed (usually, or narrowly before a long wait), or long (over 15 minutes).
    riders double,  -- Its weight on a mean day of the day type: its riders, or 1 where none are known.
    days integer,  -- Planned dates on which it exists.
    is_usual boolean,  -- True if it exists on the day type's commonest dates, whose trip and times the row shows.
    counted_from varchar,  -- feeder, if the row follows the riders of the feeder's call. Or line, if it follows those of our trip, and the feeder is the one that they take.
    walk_min double,  -- Minutes that the change takes, by the feed, the config or the distance.
    connection_no integer  -- Within a run, the same for one connection in both timetables.
);

-- A row: timetable, line, day type and direction. The waits at a line's connections, expected over all planned dates.
create table connection_waits (
    timetable varchar,  -- current or proposed.
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    direction varchar,  -- from_feeder, to_feeder, or walk_in for people who come with no feeder.
    route_id varchar,
    line_name varchar,  -- The route's name, and where most of its trips go.
    connections double,  -- Connections per day. Empty for walk_in.
    riders double,  -- Riders per day, where each connection with unknown riders counts as 1.
    mean_wait_min double
);

-- A row: day type. The dates that connections are scored on, and our feed's service on the commonest of them.
create table connection_days (
    day_type varchar,
    first_date date,  -- The first planned date.
    last_date date,  -- The last planned date.
    days integer,  -- Planned dates.
    trips integer,  -- Our trips.
    trips_moved integer,  -- Those of them that a retiming moves.
    vehicles integer,  -- The vehicles that run them: the feed's blocks, or else inferred ones. A retiming keeps them.
    counts_riders boolean  -- True if connections are weighted by their riders, and false if each counts as 1.
);

-- A row: trip that a retiming moves. It moves on all of its dates.
create table trip_shifts (
    change_no integer,  -- The change that it is part of, best first. The changes up to any number can be run without the rest, and so can one with its needs_changes.
    trip_id varchar,  -- Its id in our feed.
    route_id varchar,
    route_name varchar,  -- The route's short name, or else its long one.
    headsign varchar,  -- Where the trip goes.
    day_types varchar,  -- The day types that it is planned for.
    first_stop varchar,  -- The name of the stop where it starts.
    current_start_s integer,  -- Seconds from the service day's origin: when it starts today.
    current_start_time varchar,  -- The same as HH:MM:SS.
    proposed_start_s integer,  -- Seconds from the service day's origin: when it is to start.
    proposed_start_time varchar,  -- The same as HH:MM:SS.
    shift_s integer,  -- Seconds by which it moves. Negative is earlier.
    reason varchar,  -- The connection that it mends most, or the trip that it makes room for.
    limited_by varchar,  -- What stops it moving further.
    terminal_id varchar,  -- Where it mends that connection.
    feeder_trip_id varchar,  -- The feeder's trip of that connection.
    change_id varchar,  -- The same in every run in which the change has the same trips.
    needs_changes varchar,  -- The change_no of every change that must be made with it, apart by commas. Empty if it can be made alone.
    is_decided boolean,  -- True if your decisions force the change. Such changes come first, and max_changes leaves none out.
    review varchar  -- Why the trip may be tied to something that the feed does not show, such as a school's bell.
);

-- A row: change of a retiming, best first. What it and all the changes before it save together.
create table retiming_curve (
    change_no integer,  -- Its number, as in trip_shifts.
    trips_moved integer,  -- Trips that move, up to this change.
    saved_min double,  -- Minutes of waiting saved on a mean planned date, up to this change, under any wait_weights.
    saved_pct double,  -- Percent of what all the changes save.
    is_proposed boolean  -- False for a change past max_changes.
);

-- A row: day type and key of [retime]. What a run would propose if that one limit were looser, with the same max_changes.
create table retiming_limits (
    day_type varchar,
    setting varchar,  -- The key.
    current_value double,  -- Its value in the config. True is 1, and false is 0.
    looser_value double,  -- The value that was tried.
    trips_moved integer,  -- Trips that would move on the day type's commonest dates.
    mean_wait_min double,
    extra_gain_min double  -- Minutes of mean wait saved beyond the proposal.
);

-- A row: day type. What a retiming does to the service of its commonest dates, apart from the connections.
create table retiming_service (
    day_type varchar,
    current_vehicle_hours double,  -- Hours from each vehicle's first departure to its last arrival, summed, today.
    proposed_vehicle_hours double,  -- The same with the shifts.
    keeps_clock_faces boolean,  -- The key keep_clock_faces.
    clock_faces integer,  -- Today's runs of five or more trips of a line at one headway, of 10 minutes to 2 hours.
    clock_faces_lost integer,  -- Those whose trips do not all move alike.
    clock_faces_cost_min double,  -- Minutes of the gain in mean wait that keep_clock_faces would cost. Empty if it would change nothing.
    keeps_span boolean,  -- The key keep_span.
    spans integer,  -- Lines, each of which has a first and a last trip.
    spans_cut integer,  -- Those whose first trip starts later, or whose last trip starts earlier.
    spans_cost_min double  -- Minutes of the gain in mean wait that keep_span would cost. Empty if it would change nothing.
);

-- A row: day type, walk and lateness. The proposed shifts beside today's timetable, if those were not as planned.
create table retiming_range (
    day_type varchar,
    walk varchar,  -- none, half, as planned, or 1 minute longer.
    lateness varchar,  -- none, as planned, or half as much again.
    current_mean_wait_min double,
    proposed_mean_wait_min double,  -- Minutes of mean wait with the shifts.
    wait_gain_min double
);
