-- Whether a record may be of a line. A line with no routes of its own takes the route of its name, if the records at
-- its stops have one, and else all.
update paths set routes = [line_id]
where len(routes) = 0 and line_id in (
    select unnest([route, route_name])
    from (select distinct route, route_name from distinct_records semi join path_stops using (stop) where role = 'along_line')
);

create or replace temp macro fits_route(route, route_name, routes) as
    route is null or len(routes) = 0 or list_has_any(routes, [route, route_name]);

-- Directions are compared only if both are GTFS's numbers, or neither is.
create or replace temp macro fits_way(direction, way_out, is_back) as
    coalesce((direction = way_out) <> is_back or (direction in ('0', '1')) <> (way_out in ('0', '1')), true);
