-- Removes the readings that no file refers to any longer, and the records of those that were set aside.
create or replace temp table unused_loads as
select load_id from loads
where not exists (select 1 from files where loads.load_id in (files.load_id, files.last_good_load_id));

-- Naming the few loads that go spares a search through the records of all those that stay.
delete from records
where load_id in (select load_id from loads where fault is not null union select load_id from unused_loads);

delete from loads where load_id in (from unused_loads);
delete from ids_elsewhere where load_id not in (select load_id from loads where fault is null);
delete from rejections where load_id not in (select load_id from loads);
