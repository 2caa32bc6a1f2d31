"""A region with text that looks like code, and with lines that lack what others have."""

import json

from tests.small_region import HEAD

SCRIPT = "</script><script>alert(1)</script><!--"
FORMULA = '=HYPERLINK("x","{{7*7}}")'
RICH_TEXT = "<r>&</r>"
_TERMINALS = f"""
[[terminals]]
id = {json.dumps("../it's")}
name = {json.dumps(SCRIPT)}
stops = ["N"]

[[terminals.lines]]
id = {json.dumps(FORMULA)}
current = ["06:30", "07:00", "07:30", "08:00"]
# north

[[terminals]]
id = "south"
name = "History"
stops = ["S"]
current = ["07:00", "08:00"]
# south

[[terminals]]
id = {json.dumps(RICH_TEXT)}
name = "verdicts"
stops = ["E"]

[[terminals]]
id = "unused"
stops = ["E"]
window = ["23:00", "25:00"]
current = ["24:30"]

[[scenarios]]
name = {json.dumps(SCRIPT)}
demand_growth = 0.1

[[scenarios]]
name = "too few departures"
region = {{ departures = 1 }}
"""
CONFIG = f"title = {json.dumps(SCRIPT)}\ncurrency = '\"><i>'\n{HEAD}{_TERMINALS}"
FAILING_CONFIG = CONFIG.replace("# north", 'required = ["06:00"]').replace(
    "# south", "departures = 1\nmax_headway_minutes = 10"
)
