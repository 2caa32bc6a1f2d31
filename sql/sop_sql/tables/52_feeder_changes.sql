-- A row: connection that worked until a feeder changed its times, and is missed since. It is empty if no change breaks any.
create table broken_connections (
    changes_on date,  -- The dates from this one are compared with those before it.
    day_type varchar,
    terminal_id varchar,
    line_id varchar,
    route_name varchar,
    direction varchar,  -- from_feeder or to_feeder.
    trip_id varchar,  -- Our trip that served it.
    trip_s integer,  -- Seconds from the service day's origin: when that trip is at the terminal.
    trip_time varchar,  -- The same as HH:MM:SS.
    source varchar,  -- The feeder's source.
    feeder_name varchar,  -- The name of the feeder's route.
    feeder_trip_id varchar,  -- The feeder's trip, in its new timetable.
    feeder_before_s integer,  -- Seconds from the service day's origin: when the feeder was due before.
    feeder_before_time varchar,  -- The same as HH:MM:SS.
    feeder_s integer,  -- Seconds from the service day's origin: when it is due since.
    feeder_time varchar,  -- The same as HH:MM:SS.
    spare_before_min double,  -- Minutes that riders had to spare after their walk, on schedule.
    spare_min double,  -- The same with the new times. Negative is missed on schedule.
    needed_spare_min double,  -- Minutes with which it is usually made, or spare_before_min if that is less.
    proposed_spare_min double,  -- Minutes to spare with that trip after a retiming.
    is_mended boolean,  -- Whether a retiming gives it the needed minutes again, with any trip of the line.
    left_because varchar,  -- Why a repair does not mend it.
    days integer,  -- Planned dates on which it is broken.
    first_date date  -- The first of them.
);
