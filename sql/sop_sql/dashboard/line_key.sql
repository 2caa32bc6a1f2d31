-- A hash, since Power BI takes the ids "a" and "A" for one, and Excel takes "1/2" for a date.
create or replace temp macro line_key_of(terminal_id, line_id) as
    'L' || left(md5(length(terminal_id) || ':' || terminal_id || line_id), 12)
