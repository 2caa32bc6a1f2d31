"""What a planner does in the editor of a retiming."""

import csv

EDITOR = '[aria-label="Trip editor"]:visible'


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def type_in(page, name, text):
    page.locator(f'{EDITOR} [name="{name}"]').fill(text)
    page.keyboard.press("Enter")


def save(page, path):
    """Saves the decisions, and returns each trip's cells that are not empty, without those that only describe it."""
    with page.expect_download() as download:
        press(page, "Save decisions")
    download.value.save_as(path)
    with path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    described = ("trip_id", "route_name", "current_start_time")
    return {row["trip_id"]: {name: row[name] for name in row if row[name] and name not in described} for row in rows}


def load(page, path):
    """Loads a file, and returns what the page says to it."""
    page.locator(f'{EDITOR} input[type="file"]').set_input_files(path)
    return page.locator(f'{EDITOR} [role="status"]').filter(has_text=path.name).filter(has_text="oaded").inner_text()


def states(page):
    """What has become of each listed trip's change."""
    script = "rows => rows.map(row => [row.dataset.trip, row.dataset.state])"
    return dict(page.locator("tr[data-trip]").evaluate_all(script))


def broken_rules(page):
    return page.locator(f"{EDITOR} .rules .alert").all_inner_texts()
