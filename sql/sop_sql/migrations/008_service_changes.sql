-- Grain: each time that a retiming, or a draft of one, was adopted. No source can give these rows again.
create table adopted_retimings (
    adopted_on date not null,
    run_id varchar not null,
    fitted_until date,                 -- the last recorded day that its fit saw; null if there was none
    promises struct(day_type varchar, verdict varchar, gain_min double, measure varchar)[] not null,
    trips struct(
        trip_id varchar, route_id varchar, first_stop varchar, day_types varchar,
        replaced_start_s integer, adopted_start_s integer, proposed_start_s integer
    )[] not null,
    recorded_at timestamp not null,    -- in UTC
    taken_back_at timestamp            -- in UTC; null while the adoption counts
);

-- Grain: feeder source and timetable at the terminals. It outlasts a feed that a new version overwrites.
create table feeder_timetables (
    source varchar not null,
    is_superseded boolean not null,    -- whether a later version has said something else of these dates
    dates date[] not null,
    calls struct(terminal_id varchar, direction varchar, line varchar, time_s double)[] not null
);
