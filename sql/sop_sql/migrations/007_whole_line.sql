-- A day's summary says when its largest record came, so that a crowd that recurs can be told from a fault.
alter table summary_cache add column largest_record_hour integer;

-- For each of `current_s`, its fullest section. Empty where loads along the line are not known.
alter table line_days add column current_busiest struct(load double, from_stop_id varchar, to_stop_id varchar)[];
