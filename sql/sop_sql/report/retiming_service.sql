-- Grain: day type and sentence. What a retiming does to vehicle hours, clock faces and spans, where any trip moves.
-- The counts are of its commonest dates. Only a rule that is on has been checked on all the others.
with habits as (
    select
        day_type, 2 as position, clock_faces_lost as lost, clock_faces_cost_min as cost_min, 'keep_clock_faces' as setting,
        format('{:,} of {:,} clock faces {} lost', clock_faces_lost, clock_faces, if(clock_faces_lost = 1, 'is', 'are')) as loss,
        if(clock_faces > 0, 'Every clock face is kept' || if(keeps_clock_faces, '.', ' on the commonest dates.'), null) as otherwise
    from retiming_service
    union all
    select
        day_type, 3, spans_cut, spans_cost_min, 'keep_span',
        format('{:,} of {:,} lines {}', spans_cut, spans, if(spans_cut = 1, 'starts later or ends earlier', 'start later or end earlier')),
        'No line starts later or ends earlier' || if(keeps_span, '.', ' on the commonest dates.')
    from retiming_service
),

sentences as (
    select
        day_type, 1 as position, false as is_loss,
        format('Vehicle hours go from {:,.1f} to {:,.1f}.', current_vehicle_hours, proposed_vehicle_hours) as sentence
    from retiming_service
    union all
    select
        day_type, position, lost > 0,
        case
            when lost = 0 then otherwise
            when cost_min is null then loss || '.'
            else format('{}; {} = true would prevent that, and cost {:.2f} minutes of the gain.', loss, setting, greatest(cost_min, 0))
        end
    from habits
)

select day_type, is_loss, sentence
from sentences
join retiming_service using (day_type)
where sentence is not null
    and exists (from trip_shifts where contains(', ' || day_types || ', ', ', ' || sentences.day_type || ', '))
order by retiming_service.rowid, position
