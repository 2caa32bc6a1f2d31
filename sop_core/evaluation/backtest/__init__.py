"""Scores timetables on days that their fit did not see, on equal terms with today's."""
