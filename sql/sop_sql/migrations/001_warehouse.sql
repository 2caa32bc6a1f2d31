-- Grain: one reading of a file's content. Two names for the same bytes share it.
create table loads (
    load_id integer not null,
    source varchar not null,
    sha256 varchar not null,
    mapping_key varchar not null,  -- digest of the config that it was read with
    code_key varchar not null,
    schedule_dates varchar,        -- how far a schedule's calendar was expanded
    fault varchar,                 -- why it was set aside
    fault_exit_code integer,
    rows_read bigint not null,
    rows_skipped bigint not null,
    rows_uncounted bigint not null,
    rows_rejected bigint not null,
    coverage double,
    notes varchar[] not null,
    loaded_at timestamp not null
);

-- Grain: a file that a source has matched. The row stays when the file is archived away.
create table files (
    source varchar not null,
    file varchar not null,
    pattern varchar not null,
    signature varchar not null,    -- size and change times, to skip hashing
    load_id integer,
    last_good_load_id integer,     -- comes back if a broken replacement is removed
    is_present boolean not null
);

-- Grain: passengers at a stop, or a departure from it. Mapped columns only.
create table records (
    load_id integer not null,
    line bigint not null,
    stop varchar not null,
    route varchar,
    route_name varchar,
    destination varchar,
    record_id varchar,
    service_date date not null,
    time_s double not null,
    interval_s double not null,
    passengers double not null
);

-- Grain: unreadable row.
create table rejections (load_id integer not null, line bigint, reason varchar not null);

-- Grain: terminal, service day. The fingerprint covers everything that the day's results depend on.
create table terminal_days (
    terminal_id varchar not null,
    service_date date not null,
    fingerprint varchar not null,
    recorded double not null,
    replaced double not null,
    fed double not null,
    before_window double not null,
    after_window double not null,
    no_line double not null
);

-- Grain: line, service day: its demand and its optimum.
create table line_days (
    terminal_id varchar not null,
    line_id varchar not null,
    service_date date not null,
    first_slot_s integer not null,
    slot_length_s integer not null,
    demand double[] not null,
    status varchar not null,
    cost double,
    bound double,
    method varchar,
    reason varchar,
    departures_s integer[] not null,
    boardings double[] not null,
    current_s integer[],
    current_boardings double[]
);

-- Grain: line, service day, and the `current` or `hindsight` timetable.
create table line_day_kpis (
    terminal_id varchar not null,
    line_id varchar not null,
    service_date date not null,
    timetable varchar not null,
    passengers double,
    departures double,
    vehicles double,
    mean_wait_min double,
    p95_wait_min double,
    max_wait_min double,
    left_behind double,
    unserved double,
    max_load_pct double,
    operating_cost double,
    waiting_cost double,
    unserved_cost double,
    total_cost double
);

-- Grain: a terminal's proposal for a day type, by the digest of its inputs. Safe to empty.
create table proposal_cache (fingerprint varchar not null, proposal varchar not null);

-- Grain: run.
create table runs (
    run_id varchar not null,
    started_at timestamp not null,
    finished_at timestamp,
    status varchar not null,
    message varchar,
    version varchar not null,
    code_hash varchar not null,
    config varchar not null,
    input_hashes varchar,
    files_read integer,
    days_solved integer,
    proposals_fitted integer,
    stage_seconds varchar
);
