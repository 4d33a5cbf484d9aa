"""The keeping of a tab's work, by a clock that the tests set. The data are simulated."""

import gc
import weakref

import pandas as pd
import pytest
from capped import capped
from driver import own
from files import clean, csv
from hypothesis import given
from hypothesis import strategies as st
from studies import long_table

from sensitivity_app.workspace import examples, keeper, matching
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.intake import Intake
from sensitivity_app.workspace.keeper import HOURS, RESULTS_SECONDS, Keeper
from sensitivity_app.workspace.work import OnFile, Work, size

DAY = HOURS * 3600


class Server:
    def __init__(self, **limits):
        self.now, self.open = 0.0, set()
        self.keeper = Keeper(self.open.__contains__, clock=lambda: self.now, **limits)

    def after(self, seconds):
        self.now += seconds
        self.keeper.sweep()


def work(rows=10):
    return Work(own(pd.DataFrame({"y": [0.5] * rows})))


def test_work_comes_back_under_its_key_alone():
    server, mine = Server(), work()
    server.keeper.keep("key", "tab", mine)
    assert server.keeper.claim("another key", "stranger") == "unknown"
    assert server.keeper.claim("key", "refreshed tab") == ("key", mine)
    assert server.keeper.is_taken("key", "tab")
    server.keeper.forget("key")
    assert server.keeper.claim("key", "refreshed tab") == "forgotten"


def test_a_duplicate_of_an_open_tab_shares_neither_its_key_nor_its_memo():
    server, mine = Server(), work()
    server.open.add("tab")
    server.keeper.keep("key", "tab", mine)
    key, copy = server.keeper.claim("key", "duplicate")
    assert key != "key" and len(key) >= 43 and not server.keeper.is_taken("key", "tab")
    assert copy.analysis.table is mine.analysis.table and copy.analysis.memo is not mine.analysis.memo


def test_work_expires_a_day_after_its_tab_was_last_open_and_is_freed_unasked():
    server, mine = Server(), work()
    table = weakref.ref(mine.analysis.table)
    server.open.add("tab")
    server.keeper.keep("key", "tab", mine)
    del mine
    server.after(3 * DAY)
    server.open.clear()
    server.after(DAY)
    gc.collect()
    assert table() is not None
    server.after(1)
    gc.collect()
    assert table() is None and server.keeper.claim("key", "tab") == "expired"


@pytest.mark.parametrize(("hours", "is_kept"), [(16, True), (HOURS + 1, False)])
def test_a_sleep_counts_though_no_sweep_ran(hours, is_kept):
    server = Server()
    server.keeper.keep("key", "tab", work())
    server.now += hours * 3600
    assert (server.keeper.claim("key", "woken tab") != "expired") == is_kept


def test_the_oldest_closed_tab_leaves_first():
    server = Server(max_tabs=3)
    server.open.add("open")
    for name in ("open", "older", "newer", "newest"):
        server.keeper.keep(name, name, work())
        server.now += 1
    assert server.keeper.claim("older", "tab") == "crowded out"
    assert all(server.keeper.claim(name, name)[0] == name for name in ("open", "newer", "newest"))


def test_a_study_that_is_too_big_pushes_out_no_other_and_leaves_no_stale_copy():
    server = Server(max_bytes=2000, max_bytes_each=1000)
    assert server.keeper.keep("other", "other", work()) and server.keeper.keep("key", "tab", work())
    assert not server.keeper.keep("key", "tab", work(1000))
    assert server.keeper.claim("key", "tab") == "too big" and len(server.keeper) == 1


@given(st.lists(st.tuples(st.sampled_from("abcdef"), st.integers(1, 300), st.booleans()), max_size=20))
def test_the_bounds_always_hold_and_the_newest_stays(visits):
    server = Server(max_tabs=4, max_bytes=4000, max_bytes_each=2000)
    for name, rows, stays_open in visits:
        server.open.add(name)
        if server.keeper.keep(name, name, work(rows)):
            assert server.keeper.claim(name, name)[0] == name
        if not stays_open:
            server.open.remove(name)
        server.after(1)
        assert len(server.keeper) <= 4 and server.keeper.bytes_held <= 4000


def test_a_change_of_gamma_measures_no_table(monkeypatch):
    server, mine = Server(), work()
    server.keeper.keep("key", "tab", mine)
    monkeypatch.setattr(keeper, "size", None)
    assert server.keeper.keep("key", "tab", Work(mine.analysis.changing("gamma", 2.0)))


def test_an_upload_counts_with_its_file():
    content = csv(clean()).encode()
    server, draft = Server(), Intake.of_file("simulated.csv", content)
    server.keeper.keep("key", "tab", Work(work().analysis, draft=draft))
    assert server.keeper.bytes_held >= len(content) + size(draft.analysis.table)


def test_a_departed_tab_gives_up_its_results_but_not_its_match():
    pool = Intake.to_match(Analysis.of_example(examples.UNMATCHED))
    call = matching.match_call(matching.resolved(pool.analysis.prepared, pool.analysis.settings))
    match = pool.analysis.memo.remember(call, object)
    server, study = Server(), own(long_table(1))
    study.memo.remember("result", object)
    server.keeper.keep("key", "tab", Work(study, pool=pool))
    server.after(RESULTS_SECONDS + 1)
    _, kept = server.keeper.claim("key", "tab")
    assert "result" not in kept.analysis.memo and kept.pool.analysis.memo.run(call) is match


def test_what_counts_as_unsaved():
    example, study = Analysis.of_example(examples.DEFAULT), own(long_table(1))
    saved = (OnFile.of(study),)
    pool = Intake.to_match(study)
    rematching = pool.revised(pool.analysis.changing("match.controls", 2))
    assert not Work(example.changing("gamma", 3.0)).is_unsaved and not Work(example).is_own
    assert Work(study).is_unsaved and Work(example, set_aside=study).is_unsaved
    assert not Work(study, pool=pool, on_file=saved).is_unsaved
    assert Work(study, pool=rematching, on_file=saved).is_unsaved
    assert Work(study.changing("gamma", 3.0), on_file=saved).is_unsaved
    assert Work(own(long_table(2)), on_file=saved).is_unsaved
    assert Work(study, draft=Intake.of_file("simulated.csv", csv(clean()).encode()), on_file=saved).is_unsaved


@pytest.mark.sweep
def test_many_large_studies_stay_within_the_bound():
    """Forty studies of 80 MB would need 3.2 GB."""
    code = """
        import numpy as np, pandas as pd
        from sensitivity_app.workspace.analysis import Analysis
        from sensitivity_app.workspace.keeper import Keeper
        from sensitivity_app.workspace.settings import Settings
        from sensitivity_app.workspace.work import Work
        keeper = Keeper(lambda holder: False, max_bytes=250 * 10**6)
        for tab in map(str, range(40)):
            keeper.keep(tab, tab, Work(Analysis(pd.DataFrame({"y": np.ones(10**7)}, copy=False), Settings())))
        print(len(keeper), keeper.claim("0", "tab"))
    """
    assert capped(code, gigabytes=1.5).strip() == "3 crowded out"
