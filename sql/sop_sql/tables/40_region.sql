-- A row: line and day type under a regional budget.
create table allocation (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    departures integer,  -- Departures that the line gets.
    current_departures double,
    operating_cost double,
    next_departure_saving double  -- Money per day that one more departure would save, less its cost, on the fitted demand. Empty for lines that give way to each other.
);

-- A row: day type and total number of departures under a regional budget. The best sharing on the fitted demand, with lines that give way to each other held at their proposal.
create table regional_curve (
    day_type varchar,
    departures integer,  -- Departures of all lines.
    operating_cost double,
    total_cost double,
    chosen boolean  -- True for the allocation's total.
);
