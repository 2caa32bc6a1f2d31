"""The private DuckDB file that holds records and finished work between runs."""
