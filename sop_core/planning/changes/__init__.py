"""The best few changes to today's timetable."""
