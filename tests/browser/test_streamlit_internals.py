"""What shell/streamlit_internals.py assumes of Streamlit and Starlette, against a running server.

Three more assumptions are held where their effect shows: that uploads pass through Starlette's parser, by
test_launching.py; that expired sessions can be emptied, by test_keeping.py; and that reading the session's state ends a
run that is no longer wanted, by test_stopping.py.
"""

import os

import pytest
from browsing import STREAMLIT, send_file, server, settled
from playwright.sync_api import expect

pytestmark = pytest.mark.sweep

PROBE = """
import streamlit as st
from streamlit import runtime
from sensitivity_app.shell import streamlit_internals as internals

seen = st.cache_resource(lambda: [])()
if (connection := internals.connection()) not in seen:
    seen.append(connection)
st.file_uploader("File")
st.button("Drop", on_click=internals.drop_uploads)
st.button("Look again")
stats = runtime.get_instance()._uploaded_file_mgr.get_stats()
st.text(f"connected: {[internals.is_connected(other) for other in seen]}")
st.text(f"bytes held: {sum(stat.byte_length for family in stats.values() for stat in family)}")
"""
#: As if Starlette had renamed the limit on what it holds in memory.
RENAMED_LIMIT = """
from starlette import formparsers
spooled = formparsers.SpooledTemporaryFile
formparsers.SpooledTemporaryFile = lambda max_size: spooled(2**20)
"""


def test_each_tab_has_a_connection_that_ends_with_it_and_uploads_that_can_be_dropped(context, page, tmp_path):
    (tmp_path / "app.py").write_text(PROBE)
    options = ["--server.address", "127.0.0.1", "--browser.gatherUsageStats", "false", "--server.port"]
    with server([*STREAMLIT[:-1], *options], folder=tmp_path) as (url, _):
        first = context.new_page()
        first.goto(url)
        expect(first.get_by_text("connected: [True]")).to_be_visible()
        page.goto(url)
        expect(page.get_by_text("connected: [True, True]")).to_be_visible()
        first.close()
        send_file(page, "a.csv", b"12345")
        expect(page.get_by_text("bytes held: 5")).to_be_visible()
        page.get_by_role("button", name="Drop").click()
        expect(page.get_by_text("bytes held: 0")).to_be_visible()
        for _ in range(100):
            if page.get_by_text("connected: [False, True]").count():
                break
            page.get_by_role("button", name="Look again").click()
            settled(page)
        expect(page.get_by_text("connected: [False, True]")).to_be_visible()


def test_the_user_is_told_at_the_start_if_uploads_would_reach_the_disk(page, url, tmp_path, capfd):
    warning = "may be written, unencrypted"
    page.goto(url)
    settled(page)
    assert page.get_by_text(warning).count() == 0
    (tmp_path / "sitecustomize.py").write_text(RENAMED_LIMIT)
    with server(environment={**os.environ, "PYTHONPATH": str(tmp_path)}) as (address, _):
        assert warning in capfd.readouterr().err
        page.goto(address)
        expect(page.get_by_text(warning)).to_be_visible()
