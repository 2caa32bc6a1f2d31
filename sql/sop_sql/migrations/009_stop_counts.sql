-- Grain: row of the published `stop_counts`, by the digest of all that its date's rows are made from. Safe to empty.
create table stop_count_cache (
    inputs ubigint not null,
    row_no integer not null,
    source varchar not null,
    service_date date not null,
    terminal_id varchar,
    line_id varchar,
    route varchar,
    direction varchar,
    trip_id varchar,
    trip_no integer,
    way varchar,
    departure_s integer,
    call_no integer,
    stop_id varchar not null,
    pass_no integer,
    next_stop_id varchar,
    call_s integer not null,
    boardings double,
    alightings double,
    load double
);
