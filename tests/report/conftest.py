import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

import sop_core
from tests.report.awkward_region import CONFIG, FAILING_CONFIG
from tests.sharing import made_once
from tests.small_region import write_arrivals, write_config, write_day


@pytest.fixture(scope="package")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("no Chromium on PATH to open the report in")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def open_report(browser):
    """Opens a report, and fails on any console message, script error, dialog or request."""

    @contextmanager
    def opened(folder, workspace="out", **options):
        url, faults = (folder / workspace / "published/report.html").as_uri(), []
        page = browser.new_page(offline=True, **options)
        for event in ("console", "pageerror"):
            page.on(event, lambda fault: faults.append(str(fault)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == url or faults.append(request.url))
        page.goto(url)
        assert faults == []
        yield page
        page.close()
        assert faults == []

    return opened


@pytest.fixture(scope="package")
def awkward(tmp_path_factory):
    """Two runs. Between them, `south` fails and the first terminal's line gains a required departure."""
    return made_once(tmp_path_factory, "awkward", run_awkward_region)


def run_awkward_region(folder):
    for offset in range(6):  # five weekdays, and one Saturday that cannot be tested
        write_day(folder, offset, stops="NSE" if offset < 5 else "N")
    write_arrivals(folder, "<b>bad.csv", [("N", "<img src=x onerror=alert(1)>", 1), ("N", "2025-03-03 06:10:00", 1)])
    sop_core.run(write_config(folder, CONFIG))
    sop_core.run(write_config(folder, FAILING_CONFIG))
