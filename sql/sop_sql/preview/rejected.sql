-- Grain: unreadable row. The first few.
select file, line, reason from rejections join source_files using (load_id) order by all limit 10
