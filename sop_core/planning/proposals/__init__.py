"""Fits one terminal's timetables, and the rules of thumb that they are compared with."""
