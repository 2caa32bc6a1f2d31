-- A row: line, day type, change and period. One departure or vehicle more or fewer than today, while no other departure moves. A line whose current timetable is unknown has no rows.
create table margin (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    change varchar,  -- one more departure, one fewer departure, one more vehicle or one fewer vehicle.
    rank integer,  -- Its place by net_gain among the region's rows of this day type and change, from 1.
    period_start_s integer,  -- When the period starts, in seconds from the service day's origin. The periods are those of frequencies, and a vehicle's is the whole window.
    period_start_time varchar,
    period_end_s integer,
    period_end_time varchar,
    times varchar,  -- The departures that are added or removed.
    departures_change integer,
    vehicles_change integer,  -- Vehicles that the line, or its shared fleet, then needs beyond today's. Empty without a round trip.
    operating_cost_change double,
    waiting_change_hours double,  -- Hours per day that all the passengers wait more. Negative if they wait less.
    waiting_change_low_hours double,  -- Hours per day: the low end of the 95% interval.
    waiting_change_high_hours double,  -- Hours per day: the high end of the 95% interval.
    unserved_change double,
    net_gain double,  -- Money per day saved on operating, waiting and the unserved together. Positive if the change pays at your prices.
    net_gain_low double,  -- Money per day: the low end of the 95% interval.
    net_gain_high double,  -- Money per day: the high end of the 95% interval.
    basis varchar,  -- scored: chosen on the backtest's earlier days, and scored on its later ones. fitted: there is no backtest, and so no interval.
    days integer,  -- Days that the figures are a mean of.
    breaks varchar,  -- The rules that it breaks, or breaks further than today. A period has such a change only if all its others do too.
    is_whole_line boolean,  -- True if the waiting of the riders along the line is counted.
    failed_checks varchar,  -- The checks of the data and the prices that fail on this line.
    cautions varchar  -- What each of them found.
);

-- A row: day type and level of service. The least waiting that the region's operating cost can buy, on the fitted demand, with each line planned on its own.
create table service_curve (
    day_type varchar,
    operating_cost double,
    departures integer,  -- Departures of all lines.
    mean_wait_min double,
    unserved double
);
