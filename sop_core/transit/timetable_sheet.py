"""How our workbooks lay out a terminal's sheet, for the code that writes it and the code that reads it back.

Each line and day type has a column of departures. Rows count from 1, as in a spreadsheet.
"""

PROPOSAL_TITLE_END, DRAFT_TITLE_END = ": proposed departures", ": draft departures"
LINE_HEADING, DEPARTURE_HEADING = "Line ", "Departure"
# A line that is headed with its public name has this and its id beside its day type.
LINE_ID_LABEL = "line_id: "
LINE_ROW, DAY_TYPE_ROW, VERDICT_ROW, HEADING_ROW = 3, 4, 5, 6
