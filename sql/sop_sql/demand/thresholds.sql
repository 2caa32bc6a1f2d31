-- The numbers by which records become riders, at a terminal (demand/terminal_arrivals) and along a line (line/later_riders).
-- All are judgements. The worlds with boardings, and with few counters, in benchmarks/verdicts.py measure them at a terminal.

-- Boardings up to this far apart are of one vehicle: longer than a pause at the door, and shorter than most headways.
create or replace temp macro same_vehicle_s() as 120;

-- A longer run of boardings is no single vehicle's stop, but a steady flow. Each of its riders came within same_vehicle_s().
create or replace temp macro longest_dwell_s() as 300;

-- A day's only vehicle shows no headway, and is taken to be hourly.
create or replace temp macro lone_headway_s() as 3600;

-- A longer gap is a break in the service, which nobody waits through.
create or replace temp macro longest_headway_s() as 7200;

-- Vehicles within this time either way carry like loads: wide enough to hold several, and about as long as a peak.
create or replace temp macro nearby_s() as 5400;

-- The mean load of fewer counted vehicles is too much a matter of chance, so a wider group is used.
create or replace temp macro least_counted_vehicles() as 3;

-- A day on which a larger share of the vehicles is counted lacks little, and stays as recorded.
create or replace temp macro most_counted_share() as 0.95;

-- Records of one trip at one stop that lie further apart are two calls, as on a loop (line/count_trips).
create or replace temp macro same_call_s() as 600;

-- A vehicle strays by less than this from the usual minutes between two stops, so a longer gap starts another trip.
create or replace temp macro same_trip_s() as 600;
