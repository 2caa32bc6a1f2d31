-- A row: day type of a retiming. What it does to whole journeys of up to two hours, for someone who sets out at any moment.
create table journey_summary (
    day_type varchar,
    objective varchar,  -- What the shifts were chosen for: terminals, journeys or repair.
    demand varchar,  -- equal between all stops, which is an assumption, or counted.
    routed_dates varchar,  -- The dates whose timetables were routed.
    days integer,  -- Planned dates.
    days_alike integer,  -- Those of them that have the timetable of a routed date, but for 2% of the trips at most.
    trips integer,  -- Our trips on the day type's commonest dates.
    trips_moved integer,  -- Those of them that move.
    destinations integer,  -- The stops that the next five figures were routed to.
    is_unseen boolean,  -- True if the fit saw none of those stops. A small network has too few to hold any back.
    current_journey_min double,  -- Minutes of today's mean journey, with the wait for the first vehicle.
    saved_min double,  -- Minutes saved by the mean journey.
    faster_pct double,  -- Percent of the journeys that are between two stops which gain over a minute on average.
    slower_pct double,  -- The same for those that lose over a minute.
    lost_per_1000 double,  -- Of 1,000 of today's best journeys, those that end over 15 minutes later.
    saved_low_min double,  -- The least saved_min under 20 random weightings of the stops.
    saved_high_min double,  -- The most.
    saved_as_planned_min double,  -- saved_min to all routed stops, under the weights that the fit was given.
    saved_if_punctual_min double,  -- saved_min if nothing is late, and riders need no more than the walk.
    connections_mended integer,  -- Its rows in mended_connections.
    connections_lost integer  -- Its rows in lost_connections.
);

-- A row: day type and stop at which a trip calls, a feeder's too. What a retiming does to the journeys from it and to it.
create table journey_changes (
    day_type varchar,
    source varchar,  -- The source whose feed has the stop.
    stop_id varchar,  -- Its id in that feed.
    stop_name varchar,  -- Its name there.
    latitude double,  -- Degrees north. Empty if the feed gives no position.
    longitude double,  -- Degrees east.
    terminal_id varchar,  -- The terminal that it belongs to, if any.
    is_ours boolean,  -- True if one of our trips calls there, and false if only a feeder does.
    saved_from_min double,  -- Minutes saved by the mean journey from it. Negative is a loss, and empty means that no journey starts there.
    saved_to_min double,  -- The same for the journeys to it. In a large network, only a sample of the stops has it.
    lost_from_per_1000 double,  -- Of 1,000 of today's best journeys from it, those that end over 15 minutes later.
    lost_to_per_1000 double  -- The same for those to it.
);

-- A row: day type, and change between two trips that some best journey makes today and that the shifts break, anywhere. The weightiest first.
create table lost_connections (
    day_type varchar,
    stop_name varchar,  -- Where riders get off.
    from_stop_id varchar,  -- That stop's id, in the feed of the arriving trip.
    to_stop_id varchar,  -- Where they get on again, in the feed of the leaving trip.
    latitude double,  -- Degrees north of where they get off.
    longitude double,
    terminal_id varchar,  -- The terminal that this stop belongs to, if any.
    from_source varchar,  -- The source of the arriving trip.
    from_route varchar,  -- The name of its route.
    from_trip_id varchar,  -- Its id.
    to_source varchar,  -- The source of the leaving trip.
    to_route varchar,  -- The name of its route.
    to_headsign varchar,  -- Where it goes.
    to_trip_id varchar,  -- Its id.
    current_arrival_s integer,  -- Seconds from the service day's origin: when the first trip arrives today.
    current_arrival_time varchar,  -- The same as HH:MM:SS.
    current_departure_s integer,  -- Seconds from the service day's origin: when the second leaves today.
    current_departure_time varchar,  -- The same as HH:MM:SS.
    proposed_arrival_s integer,  -- Seconds from the service day's origin: when the first is to arrive.
    proposed_arrival_time varchar,  -- The same as HH:MM:SS.
    proposed_departure_s integer,  -- Seconds from the service day's origin: when the second is to leave.
    proposed_departure_time varchar,  -- The same as HH:MM:SS.
    lost_min double,  -- Minutes that its riders lose by the next best way, on average. Each counts 60 at most, also if there is no way.
    journeys_per_1000 double,  -- Of 1,000 journeys, those that make this change.
    change_no integer  -- The last of the changes in trip_shifts that moves one of its trips.
);

-- A row: day type, and change between two trips that some best journey makes with the shifts and that does not work today. The weightiest first.
create table mended_connections (
    day_type varchar,
    stop_name varchar,  -- Where riders get off.
    from_stop_id varchar,  -- That stop's id, in the feed of the arriving trip.
    to_stop_id varchar,  -- Where they get on again, in the feed of the leaving trip.
    latitude double,  -- Degrees north of where they get off.
    longitude double,
    terminal_id varchar,  -- The terminal that this stop belongs to, if any.
    from_source varchar,
    from_route varchar,
    from_trip_id varchar,
    to_source varchar,
    to_route varchar,
    to_headsign varchar,
    to_trip_id varchar,
    current_arrival_s integer,
    current_arrival_time varchar,
    current_departure_s integer,
    current_departure_time varchar,
    proposed_arrival_s integer,
    proposed_arrival_time varchar,
    proposed_departure_s integer,
    proposed_departure_time varchar,
    saved_min double,  -- Minutes by which it beats the next best way, on average. Each rider counts 60 at most.
    journeys_per_1000 double,
    change_no integer  -- The last of the changes in trip_shifts that moves one of its trips.
);

-- A row: stop on a path that a route takes, in the order driven. Each line has its three commonest paths at most, for a map.
create table route_paths (
    path_no integer,  -- The path's number.
    source varchar,  -- The source whose feed has the route.
    route_id varchar,  -- Its id there.
    route_name varchar,
    is_ours boolean,  -- False for a feeder's route.
    stop_no integer,  -- The stop's place on the path, from 1. A stop with no position is left out.
    latitude double,
    longitude double
);
