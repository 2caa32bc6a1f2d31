"""The label search: walk the slots in order, and keep only the partial timetables that no other beats."""
