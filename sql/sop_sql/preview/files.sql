-- Grain: source file.
select source, file, status, rows_read as "rows", rows_kept as kept, skipped, rejected from ingest_log order by all
