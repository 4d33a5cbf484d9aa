"""However a long match is stopped, its solver's process ends and the server falls idle."""

import signal
import sys
import time

import psutil
import pytest
from browsing import go, server, settled
from playwright.sync_api import expect

from benchmarks.limits import registry
from sensitivity_app.workspace import saving
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import Columns, MatchOptions, Settings


def soon(condition):
    """The match would run for an hour, so this patience measures no speed."""
    for _ in range(300):
        if condition():
            return True
        time.sleep(0.1)
    return False


def hard_study(path):
    """A study whose people, if matched again, keep the solver at work."""
    table, options = registry(6_000, 8, 4, covariates=1)
    table = table.assign(y=table.x0, set=table.groupby("z").cumcount())
    match = MatchOptions(method="cardinality", modifiers=tuple(options["modifiers"]), time_limit=3600)
    settings = Settings(simulated=True, columns=Columns(set_id="set", treatment="z", outcome="y"), match=match)
    path.write_bytes(saving.save(Analysis(table[table.set < table.z.sum()], settings)))
    return path


@pytest.mark.sweep
def test_every_way_of_stopping_ends_the_solver(context, tmp_path):
    study = hard_study(tmp_path / "hard.gammascope")
    with server([sys.executable, "-m", "sensitivity_app", "open", study, "--no-browser", "--port"]) as (url, started):
        process = psutil.Process(started.pid)

        readers = set()

        def solvers():
            return [child for child in process.children() if child not in readers]

        def is_stopped():
            return not solvers() and process.cpu_percent(0.5) < 10

        def begin(page):
            if (task := page.get_by_text("Match an unmatched table")).is_visible():
                task.click()
                settled(page)
            page.get_by_test_id("stBaseButton-primary").filter(has_text="Match").click()
            assert soon(solvers)
            return solvers()[0]

        def new_tab():
            page = context.new_page()
            page.goto(f"{url}/match")
            expect(page.get_by_text("Match an unmatched table")).to_be_visible()
            settled(page)
            # The process that read the study waits a while for another file.
            readers.update(process.children())
            return page

        page = new_tab()
        begin(page)
        page.get_by_test_id("stMain").get_by_role("button", name="Stop").click()
        assert soon(is_stopped), "the button"
        expect(page.get_by_test_id("stMain").get_by_text("m7", exact=True)).to_be_visible()

        page.get_by_text("More matching options").click()
        begin(page)
        page.get_by_role("spinbutton", name="Tolerance").fill("0.2")
        page.keyboard.press("Enter")
        assert soon(is_stopped), "a changed setting"

        begin(page)
        go(page, "Learn")
        assert soon(is_stopped), "another page"

        go(page, "Match")
        begin(page)
        page.close()
        assert soon(is_stopped), "a closed tab"

        solver = begin(new_tab())
        started.send_signal(signal.SIGINT)
        assert soon(lambda: started.poll() is not None and not solver.is_running()), "Ctrl-C"
