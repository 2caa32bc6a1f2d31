"""The patterns that keep text in a CSV file from running as a formula. DuckDB and Polars both read them."""

# A spreadsheet runs a cell that starts with one of these. A plain number is harmless.
FORMULA = r"^[\s]*[=+\-@]|^[\t\r]"
NUMBER = r"[+-]?[0-9]+(\.[0-9]+)?"
