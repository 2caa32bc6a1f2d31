"""Plays any timetable against a day's passengers, and checks its rules."""
