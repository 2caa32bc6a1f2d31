-- A row: line, day type and timetable. Means over the scored days, which the timetable's fit never saw.
create table backtest (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    timetable varchar,  -- As in daily_kpis, but current is the schedule. current_as_run has its delays, and current_evened its best minutes within counting periods.
    fit_days integer,  -- Earlier days that the backtest's timetables were fitted to.
    test_days integer,  -- Later days that were scored.
    departures double,  -- Departures per day.
    mean_wait_min double,
    total_cost double,
    operating_cost double,
    waiting_cost double,
    unserved_cost double,
    passengers double,  -- Passengers per day.
    p95_wait_min double,  -- Minutes: the mean of the days' 95th percentiles.
    max_wait_min double,
    left_behind double,
    unserved double,
    max_load_pct double,
    vehicles integer,
    terminal_wait_min double,
    later_passengers double,
    later_wait_min double
);

-- A row: departure of a timetable that the backtest scored. It was fitted to the earlier days alone.
create table backtest_timetables (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    timetable varchar,
    departure_s integer,
    departure_time varchar
);

-- A row: line and day type. What to do, and the backtest's gain over today's timetable. Positive is better.
create table verdicts (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    verdict varchar,  -- adopt, on paper (beyond chance, but a check failed), keep current, too little history, or no current timetable.
    reason varchar,  -- The verdict in words.
    judged_as varchar,  -- line, terminal, link or region. Lines that share resources, riders or a budget stand or fall together.
    fit_days integer,
    test_days integer,
    cost_gain double,  -- Money per day saved on operating plus waiting. The price of the unserved is left out.
    cost_gain_low double,  -- Money per day: the low end of the 95% interval.
    cost_gain_high double,  -- Money per day: the high end of the 95% interval.
    cost_gain_pct double,  -- Percent of today's operating plus waiting cost.
    wait_gain_min double,  -- Minutes of mean wait saved.
    wait_gain_low_min double,  -- Minutes: the low end of the 95% interval.
    wait_gain_high_min double,  -- Minutes: the high end of the 95% interval.
    wait_gain_pct double,  -- Percent of today's mean wait.
    opening_cost double,  -- Money per day of extra waiting for those who come before the window opens. In the verdict, not in the gain.
    lateness_wait_min double,  -- Minutes that delays and cancellations add to today's mean wait. In no gain. Empty without departures as run.
    compared_with varchar,  -- What the gains are measured from: current, or a stand-in for it, current_scheduled or current_evened.
    extra_unserved double,  -- Passengers per day whom the proposal leaves unserved, beyond today's. Negative if it carries more.
    gain_with_unserved double  -- Money per day: cost_gain less opening_cost, with the price of the unserved counted.
);

-- A row: line, day type and check. The conditions that the verdict rests on. If one fails, a gain is only on paper. A check with nothing to check has no row.
create table verdict_checks (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    check varchar,  -- The check's name, which `assume` takes. In SQL, write it in double quotes.
    outcome varchar,  -- passed, failed, assumed (it failed, and the config vouches for it), or untested (such records cannot tell).
    detail varchar,  -- What was found.
    remedy varchar  -- What to do about it. Empty if it passed.
);

-- A row: day type. The same for all the lines that have a current timetable, on the scored days that they share.
create table region_verdicts (
    day_type varchar,
    lines integer,  -- Lines that are compared.
    verdict varchar,  -- adopt, on paper (beyond chance, but a check failed), keep current, too little history, or no current timetable.
    reason varchar,  -- The verdict in words.
    fit_days integer,
    test_days integer,
    cost_gain double,
    cost_gain_low double,
    cost_gain_high double,
    cost_gain_pct double,
    wait_gain_min double,
    wait_gain_low_min double,
    wait_gain_high_min double,
    wait_gain_pct double,
    opening_cost double,
    lateness_wait_min double,
    compared_with varchar,
    extra_unserved double,
    gain_with_unserved double
);

-- A row: day type of a rebuild on which a line's verdict is adopt. The sum of the gains of those lines alone.
create table recommended_gains (
    day_type varchar,
    lines integer,  -- Lines whose verdict is adopt.
    cost_gain double,
    cost_gain_low double,  -- Money per day: the low end of the 95% interval. If the lines' scored days differ, the sum of their own.
    cost_gain_high double  -- Money per day: the high end, in the same way.
);

-- A row: line, day type and number of departures. The best timetable of the line on its own, on the fitted demand.
create table tradeoff (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    departures integer,
    mean_wait_min double,
    total_cost double,
    operating_cost double,
    unserved double,
    status varchar
);

-- A row: line, day type and question. The least waiting with today's departures; the fewest departures with today's waiting.
create table tradeoff_answers (
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    question varchar,  -- same_departures or same_waiting.
    basis varchar,  -- scored: chosen on earlier days and measured on later ones. fitted: not tested.
    current_departures double,  -- Departures per day of today's timetable.
    current_mean_wait_min double,  -- Minutes of mean wait with today's timetable.
    departures integer,
    mean_wait_min double
);
