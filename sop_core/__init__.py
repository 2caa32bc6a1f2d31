"""Timetables for transit terminals. The names in `__all__` are the public interface; submodules are internal."""
