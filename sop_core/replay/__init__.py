"""Plays a timetable against the passengers of a day. Every KPI of every timetable comes from here."""
