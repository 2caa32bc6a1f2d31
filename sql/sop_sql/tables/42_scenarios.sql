-- A row: day type and scenario, with `today` and `base`, which is the config as it stands. The region's totals on a mean day, for the timetables that the backtest scored. A change is the scenario less today.
create table scenario_summary (
    day_type varchar,
    scenario varchar,  -- The scenario's name in the config, `base` or `today`.
    is_today boolean,  -- True for the row of today's timetable, with today's passengers and prices. It has no figures if that is unknown.
    is_as_base boolean,  -- True for a scenario that leaves this day type as the base has it.
    basis varchar,  -- scored: the figures are from days that no fit saw. fitted: some line has no backtest. Empty if there is no result.
    lines integer,  -- Lines that the totals are of.
    lines_compared integer,  -- Those of them whose current timetable is known. The changes are of these alone.
    departures double,  -- Departures per day.
    vehicles double,  -- The most vehicles that each line, or shared fleet, has away at once, added up. Empty if a line has no round trip.
    operating_cost double,
    passengers double,  -- Passengers per day.
    mean_wait_min double,
    unserved double,
    waiting_cost double,
    departures_change double,  -- Departures per day.
    vehicles_change double,  -- Vehicles.
    operating_cost_change double,  -- Money per day.
    operating_cost_change_pct double,  -- Percent of today's operating cost.
    current_mean_wait_min double,  -- Minutes: today's mean wait on this row's days. A regional total can hold back other days than the base does.
    wait_change_min double,  -- Minutes of mean wait. It includes the gain from better times.
    wait_change_low_min double,  -- Minutes: the low end of the 95% interval.
    wait_change_high_min double,  -- Minutes: the high end of the 95% interval.
    wait_change_by_total_min double,  -- Minutes of mean wait that a share of today's total adds by itself: against the same scenario at 100%. Empty for other scenarios.
    wait_change_by_total_low_min double,  -- Minutes: the low end of the 95% interval.
    wait_change_by_total_high_min double,  -- Minutes: the high end of the 95% interval.
    unserved_change double,  -- Passengers per day.
    cost_change double,  -- Money per day, of operating plus waiting. Empty if the scenario sets another price of waiting.
    cost_change_low double,  -- Money per day: the low end of the 95% interval.
    cost_change_high double,  -- Money per day: the high end of the 95% interval.
    compared_with varchar,  -- What today is: current, or current_scheduled if a line's schedule was worked out from departures as run.
    proposed_departures integer,  -- Departures of the scenario's proposal, which is fitted to all the days and is in scenario_timetables.
    largest_changes varchar,  -- The lines whose number of departures changes most.
    failed_checks varchar,  -- The checks that fail on some line, and put the figures in doubt.
    cautions varchar,  -- What each of them found, on the first line where it fails.
    has_idle_limit boolean,  -- True if a budget, a total or a fleet is not used up.
    note varchar  -- A limit that does not bind, lines that are not compared, or why there is no result.
);

-- A row: scenario, line and day type. The scenario `base` is the config as it stands. Apart from `departures` and `vehicles`, the figures are of the timetable that the backtest scored. A change is the scenario less today.
create table scenarios (
    scenario varchar,  -- The scenario's name in the config.
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    status varchar,  -- optimal, feasible, or failed.
    reason varchar,
    departures integer,  -- Departures of the scenario's proposal.
    vehicles integer,  -- Vehicles that the proposal needs on this line. Empty without a round trip.
    basis varchar,  -- scored: the figures are from the scenario's backtest. fitted: they are of its proposal, and not tested.
    passengers double,  -- Passengers per day.
    mean_wait_min double,
    left_behind double,
    unserved double,
    operating_cost double,
    waiting_cost double,
    total_cost double,
    tested_departures integer,  -- Departures per day of the timetable that the costs, waits and changes are of.
    current_departures double,  -- Departures of today's timetable, on a mean of the same days.
    departures_change double,
    operating_cost_change double,
    current_mean_wait_min double,  -- Minutes: today's mean wait on the same days.
    wait_change_min double,
    wait_change_low_min double,
    wait_change_high_min double,
    failed_checks varchar  -- The checks that fail on this line, and put its figures in doubt.
);

-- A row: scenario, line, day type and period, as in frequencies. Where the change from today falls. A line whose current timetable is unknown has no rows.
create table scenario_periods (
    scenario varchar,  -- The scenario's name in the config, or `base`.
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    period_start_s integer,
    period_start_time varchar,
    period_end_s integer,
    period_end_time varchar,
    current_departures integer,  -- Departures of today's timetable in the period.
    departures integer,  -- Departures in the period of the timetable that the backtest scored.
    departures_change integer,
    operating_cost_change double,
    proposed_departures integer  -- Departures in the period of the scenario's proposal.
);

-- A row: departure of the timetable that a scenario's figures are of. It was fitted to the backtest's earlier days, where there is a backtest.
create table scenario_backtest_timetables (
    scenario varchar,  -- The scenario's name in the config, or `base`.
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    departure_s integer,
    departure_time varchar
);

-- A row: departure that a scenario proposes.
create table scenario_timetables (
    scenario varchar,  -- The scenario's name in the config, or `base`.
    terminal_id varchar,
    line_id varchar,
    day_type varchar,
    departure_s integer,
    departure_time varchar
);
