-- A row of `files` may now also be a file at an address, some days of a database, or a frame.
alter table files add column origin varchar default 'file';  -- file, address, database or frame
alter table files add column copy_path varchar;              -- where the copy of a file at an address lies
