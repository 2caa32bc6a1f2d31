-- A row: run, up to the one that is published.
create table runs (
    run_id varchar,  -- It sorts by time, and names the run's folder.
    started_at timestamp,  -- In UTC.
    status varchar,  -- ok, partial (something was set aside), failed, or interrupted.
    finished_at timestamp,  -- In UTC.
    message varchar,  -- What failed or was set aside.
    version varchar,  -- The planner's version.
    code_hash varchar,  -- A hash of the planner's code.
    config varchar,  -- The text of the config.
    input_hashes varchar,  -- JSON: the SHA-256 of each file that counted.
    files_read integer,  -- Files that were new or changed.
    days_solved integer,  -- Line-days that were new or changed.
    proposals_fitted integer,  -- Proposals, by terminal and day type, that were new or changed.
    stage_seconds varchar  -- JSON: the seconds that each stage took.
);

-- The one row says which run this is.
create table publication (
    run_id varchar,
    previous_run_id varchar,
    title varchar,  -- The config's title.
    currency varchar,  -- The name of the config's unit of money.
    timezone varchar,  -- The time zone of all clock times.
    job varchar,  -- What the run did: rebuild, retime, or connections, which only scores today's.
    starts_on date,  -- The first date of the proposal. Empty if it holds on all dates.
    recorded_until date  -- For a retiming: the last day of recorded riders or lateness that it was fitted to.
);

-- A row: thing that is new since the run published before. A quiet night has none, and a first run only its warnings.
create table news (
    kind varchar,  -- failure (of the runs in between), late data, verdict, timetable, outcome or warning.
    source varchar,  -- The source that it is about, if any.
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    message varchar  -- What is new, in a whole sentence.
);
