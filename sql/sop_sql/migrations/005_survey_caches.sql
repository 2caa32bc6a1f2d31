-- Grain: terminal, service day with an arrival record. A date that has none has one row without a terminal.
-- Safe to empty. The figures are those of `DaySummary`.
create table summary_cache (
    service_date date not null,
    inputs hugeint not null,  -- a digest of all that the date's figures were made from
    terminal_no integer,
    digest hugeint,
    recorded double,
    estimated double,
    passengers double,
    records bigint,
    largest_record double,
    hours_with_records bigint,
    names_routes boolean,
    hours_with_passengers bigint,
    uncounted_records bigint,
    records_of_nobody bigint,
    records_of_one bigint,
    scheduled_passengers double,
    has_feeders boolean,
    needs_lateness boolean,
    departures bigint
);

-- Grain: some days of one terminal, by the digest of their records, and the first day of their latest pattern.
-- Safe to empty.
create table pattern_cache (fingerprint varchar not null, changed_on date);
