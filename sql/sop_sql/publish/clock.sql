-- Seconds of the service day as HH:MM:SS. A cast is ten times as fast as printf, but knows no hours past midnight.
create or replace temp macro clock(s) as if(
    s between 0 and 86399,
    (time '00:00' + to_seconds(s))::varchar,
    printf('%02d:%02d:%02d', s // 3600, s // 60 % 60, s % 60)
)
