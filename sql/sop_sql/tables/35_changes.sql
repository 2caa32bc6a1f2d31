-- A row: departure of today's schedule inside the window, as the verdict compares it on the latest day that it is known.
create table current_timetables (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    departure_s integer,
    departure_time varchar,
    compared_since date  -- The first day of this timetable, or of its feeder's, if the history goes back further. No earlier day is compared.
);

-- A row: line, day type and number of moves. What the first 1, 3, 5 and 10 of best_moves gain on the scored days, if that is more than fewer moves gain.
create table best_changes (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    moves integer,  -- How many moves are made. The last row has fewer than 10 if no further move gains.
    test_days integer,
    cost_gain double,
    cost_gain_low double,
    cost_gain_high double,
    wait_gain_min double,
    fewer_unserved double,  -- Passengers a day who are no longer left unserved. The finding counts their price, and cost_gain does not.
    share_of_gain_pct double,  -- Percent of the whole proposal's cost_gain. Empty if the proposal gains nothing.
    finding varchar,  -- beyond chance, on paper (beyond chance, but a check of the line's verdict failed), or within chance.
    changes varchar  -- The moves in words.
);

-- A row: line, day type and move. Single changes to today's timetable, chosen on the backtest's earlier days.
create table best_moves (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    move integer,  -- Its place in the order, from 1. Each is the best once those before it are made.
    action varchar,  -- shift, add or remove.
    from_s integer,  -- Today's departure, in seconds from the service day's origin. Empty if one is added.
    from_time varchar,  -- The same as HH:MM:SS.
    to_s integer,  -- The new departure, in seconds from the service day's origin. Empty if one is removed.
    to_time varchar  -- The same as HH:MM:SS.
);
