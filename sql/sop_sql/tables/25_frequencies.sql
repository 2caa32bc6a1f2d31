-- A row: line, day type and period. How often the line runs and how full it is in the simulation, today and as published. The periods are the line's own, and else hours.
create table frequencies (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    period_start_s integer,  -- When the period starts, in seconds from the service day's origin.
    period_start_time varchar,  -- The same as HH:MM:SS.
    period_end_s integer,  -- When it ends. A departure at that moment is in the next period, if there is one.
    period_end_time varchar,  -- The same as HH:MM:SS.
    current_departures integer,  -- Departures of today's timetable in the period. Empty if that is unknown.
    departures integer,  -- Departures of the published proposal in the period.
    current_headway_min double,  -- Minutes from one of today's departures in the period to the next, on average. The day's last counts the gap before it.
    headway_min double,  -- Minutes: the same for the proposal.
    current_boardings double,  -- Passengers who board today's departures along the whole line, on a mean day of the history.
    boardings double,  -- The same for the proposal.
    current_mean_load double,  -- Passengers aboard a mean departure of today's where it is fullest, or at the terminal if alightings are unknown.
    mean_load double,  -- The same for the proposal.
    current_max_load double,  -- Passengers aboard the fullest of today's departures, on a mean day.
    max_load double,  -- The same for the proposal.
    current_max_load_pct double,  -- Today's highest simulated load on a mean day, in percent of capacity.
    max_load_pct double,  -- The same for the proposal.
    is_whole_line boolean,  -- True if riders along the line are counted. Unless their destinations are recorded, the simulated loads may then be far below those of stop_counts.
    counted_over_minutes double  -- The length of the periods that passengers are counted in. Empty if their own minutes are known.
);
