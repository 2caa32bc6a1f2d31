-- Grain: reading of a file, a date that it has records for, and whether those have counts.
create or replace temp table load_days as select distinct load_id, service_date, is_counted from records
