"""A tab's own work outlives its connection, and reaches nobody else. The data are simulated."""

import contextlib
import os
import time
from pathlib import Path

import pytest
from browsing import GAMMASCOPE, NOTE_UNANSWERED, STREAMLIT, drag, go, pick, send_file, server, settled, slider
from files import clean, csv
from playwright.sync_api import expect
from unfamiliar import survival

from sensitivity_app.workspace import saving

pytestmark = pytest.mark.sweep

KEY = "sessionStorage.getItem('gammascope-key')"
BANNER = "getComputedStyle(document.querySelector('[data-test-connection-state]'), '::after').content"
SAVED = Path(__file__).parents[1] / "saved" / "format-2.gammascope"
#: Notes the name of every study that the page shows, however briefly.
NOTE_STUDIES = """window.studies = new Set();
new MutationObserver(() => document.querySelectorAll(".gs-study").forEach((study) => studies.add(study.title)))
  .observe(document, { childList: true, subtree: true });"""
#: `cut()` closes the websocket, and no other reaches the server until `mend()`.
CUTTABLE = """{
  const sockets = [];
  let isCut = false;
  window.WebSocket = class extends WebSocket {
    constructor(url, protocols) {
      super(url, protocols);
      sockets.push(this);
      if (isCut) this.close();
    }
  };
  window.cut = () => { isCut = true; sockets.forEach((socket) => socket.close()); };
  window.mend = () => { isCut = false; };
}"""
#: Runs in the server. It shortens the waits, and makes a folder for each uploaded table while that is in memory.
HASTY = """
import os, sys, weakref
from sensitivity_app.shell import privacy
from sensitivity_app.workspace import keeper, uploads
privacy.SWEEP_SECONDS, keeper.HOURS = 0.5, 1 / 3600
read = uploads.File.read
def noted(self, reading):
    file = read(self, reading)
    if file is not self:
        note = os.path.join(os.environ["NOTES"], str(id(file.table)))
        os.mkdir(note)
        weakref.finalize(file.table, os.rmdir, note)
    return file
uploads.File.read = noted
from sensitivity_app.cli import main
main(sys.argv[1:])
"""
FORGETFUL = {**os.environ, "STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": "1"}


def use(page, url, pairs=20):
    page.goto(url)
    settled(page)
    send_file(page, f"{pairs} pairs.csv", csv(clean().head(2 * pairs)).encode())
    page.get_by_role("button", name="Use this study").click()
    settled(page)


def study(page):
    return page.locator(".gs-study")


def release_slider(page, share):
    drag(page, 0.1, share)
    page.mouse.up()
    settled(page)
    return slider(page).get_attribute("aria-valuetext")


def refresh(page):
    """The result says whether the browser asked first."""
    asked = []

    def accept(dialog):
        asked.append(dialog.type)
        dialog.accept()

    page.on("dialog", accept)
    page.reload()
    settled(page)
    page.remove_listener("dialog", accept)
    return asked == ["beforeunload"]


def warns(page):
    # A browser warns only on a page that has been touched.
    page.get_by_role("heading").first.click()
    return refresh(page)


def test_a_refresh_keeps_the_study_and_its_choices_and_shows_no_other(page, url):
    page.add_init_script(NOTE_STUDIES)
    use(page, url)
    go(page, "Subgroups")
    pick(page, "Effect modifiers", "site")
    go(page, "Sensitivity")
    gamma = release_slider(page, 0.6)
    refresh(page)
    expect(slider(page)).to_have_attribute("aria-valuetext", gamma)
    expect(page.locator(".gs-bars th").filter(has_text="site = Zürich").first).to_be_visible()
    assert page.evaluate("[...studies]") == ["20 pairs.csv"]
    assert page.url == f"{url}/sensitivity?own=1"
    stored = page.evaluate("JSON.stringify([{ ...sessionStorage }, { ...localStorage }, document.cookie])")
    assert stored.count(page.evaluate(KEY)) == 1 and "pairs" not in stored
    # The modifier is dropped, so only the kept record can say that its results were seen.
    go(page, "Subgroups")
    page.get_by_role("combobox", name="Effect modifiers").first.press("Backspace")
    settled(page)
    page.goto(f"{url}/report")
    with page.expect_download() as started:
        page.get_by_role("button", name="Settings only").click()
    settings = saving.reopen(Path(started.value.path()).read_bytes()).settings
    assert not settings.subgroups.modifiers and [seen.modifiers for seen in settings.viewed] == [("site",)]


def test_a_refresh_keeps_an_upload_that_is_half_answered(page, url):
    page.goto(url)
    settled(page)
    send_file(page, "registry.csv", csv(survival()).encode())
    page.get_by_role("button", name='"Zelvara" (60) marks the treated').click()
    settled(page)
    assert refresh(page)
    page.get_by_role("button", name='"at_close" is "Passed away"').click()
    expect(page.get_by_role("row", name="Treated (regimen = Zelvara)")).to_be_visible()


def test_each_tab_gets_its_own_study_back_and_a_duplicate_goes_its_own_way(context, url):
    first, second, duplicate = (context.new_page() for _ in range(3))
    use(first, url, 12)
    use(second, url, 20)
    go(first, "Sensitivity")
    gamma = release_slider(first, 0.3)
    # A browser duplicates a tab by copying its address and its sessionStorage.
    duplicate.add_init_script(f"{KEY} ?? sessionStorage.setItem('gammascope-key', {first.evaluate(KEY)!r})")
    duplicate.goto(first.url)
    expect(slider(duplicate)).to_have_attribute("aria-valuetext", gamma)
    other_gamma = release_slider(duplicate, 0.8)
    assert other_gamma != gamma
    go(second, "Sensitivity")
    for tab, name in [(first, "12 pairs"), (second, "20 pairs"), (duplicate, "12 pairs")]:
        refresh(tab)
        expect(study(tab)).to_contain_text(name)
    expect(slider(first)).to_have_attribute("aria-valuetext", gamma)
    expect(slider(duplicate)).to_have_attribute("aria-valuetext", other_gamma)


def test_the_address_gives_nothing_to_another_browser_or_the_next_person(context, page, url):
    use(page, url)
    go(page, "Sensitivity")
    address = page.url
    with contextlib.closing(context.browser.new_context()) as other_browser:
        other_browser.add_init_script(NOTE_UNANSWERED)
        stranger = other_browser.new_page()
        stranger.goto(address)
        expect(stranger.get_by_text("stays private to the browser tab")).to_be_visible(timeout=60_000)
        expect(study(stranger)).not_to_contain_text("20 pairs")
    page.close()
    next_person = context.new_page()
    next_person.goto(address)
    expect(next_person.get_by_text("stays private to the browser tab")).to_be_visible()
    expect(study(next_person)).not_to_contain_text("20 pairs")


def test_an_examples_link_opens_what_it_says_and_sets_the_study_aside(page, url):
    use(page, url)
    page.goto(f"{url}/sensitivity?example=cadmium&gamma=3")
    expect(page.locator(".gs-reading").first).to_contain_text("Γ = 3.00")
    expect(study(page)).to_contain_text("admium")
    # On a busy machine the first change of address can be a step of the history.
    while "example" in page.url:
        page.go_back()
    expect(page.get_by_role("heading", name="20 pairs.csv", exact=True)).to_be_visible()
    page.goto(f"{url}/sensitivity?example=cadmium")
    expect(study(page)).to_contain_text("admium")
    go(page, "Data")
    page.get_by_role("button", name="Back to 20 pairs.csv").click()
    expect(page.get_by_role("heading", name="20 pairs.csv", exact=True)).to_be_visible()


def test_only_unsaved_work_warns(page, url):
    page.goto(url)
    settled(page)
    assert not warns(page)
    send_file(page, SAVED.name, SAVED.read_bytes())
    assert not warns(page)
    dialogs = []
    page.on("dialog", note := lambda dialog: dialogs.append(dialog.dismiss()))
    go(page, "Sensitivity")
    release_slider(page, 0.7)
    assert page.locator(".gs-unsaved").count()
    go(page, "Report")
    page.remove_listener("dialog", note)
    assert not dialogs and warns(page)
    with page.expect_download() as started:
        page.get_by_role("button", name="Study with its data").click()
    assert Path(started.value.path()).read_bytes().startswith(b"PK")
    settled(page)
    assert not warns(page)


def test_forgetting_leaves_nothing_for_the_key(context, page, url):
    use(page, url)
    key = page.evaluate(KEY)
    page.get_by_role("button", name="Forget my data").click()
    page.get_by_role("button", name="Forget it now").click()
    expect(page.get_by_text("have been cleared from this tab")).to_be_visible()
    settled(page)
    assert page.evaluate(KEY) is None and page.get_by_text("20 pairs").count() == 0
    page.evaluate(f"sessionStorage.setItem('gammascope-key', {key!r})")
    page.goto(f"{url}/sensitivity?own=1")
    expect(page.get_by_text("cleared from memory at your request")).to_be_visible()


def test_the_study_outlives_a_connection_that_streamlit_has_forgotten(page):
    page.add_init_script(CUTTABLE + NOTE_STUDIES)
    with server(STREAMLIT, environment=FORGETFUL) as (url, _):
        use(page, url)
        go(page, "Sensitivity")
        gamma = release_slider(page, 0.4)
        # A whole run comes last, after which Streamlit itself would not run the page on reconnecting.
        go(page, "Report")
        go(page, "Sensitivity")
        page.evaluate("document.querySelector('.gs-study').dataset.before = 1; cut()")
        page.wait_for_timeout(2000)
        page.evaluate("mend()")
        # Only a new session clears the page, as it asks for the key.
        expect(page.locator(".gs-study:not([data-before])")).to_contain_text("20 pairs")
        expect(slider(page)).to_have_attribute("aria-valuetext", gamma)
        settled(page)
        later_gamma = release_slider(page, 0.8)
        refresh(page)
        expect(slider(page)).to_have_attribute("aria-valuetext", later_gamma)
        assert page.evaluate("[...studies]") == ["20 pairs.csv"]


def test_a_release_with_no_connection_is_explained_and_then_takes_effect(page, url):
    page.add_init_script(CUTTABLE)
    page.goto(f"{url}/effect-size")
    settled(page)
    page.evaluate("cut()")
    page.wait_for_function(f"{BANNER}.includes('Not connected')")
    drag(page, 0.5, 0.2)
    page.mouse.up()
    gamma = slider(page).get_attribute("aria-valuetext")
    page.evaluate("mend()")
    expect(page.get_by_text(f"The effect at {gamma}")).to_be_attached()
    assert "Not connected" not in page.evaluate(BANNER)


def test_a_key_from_before_a_restart_is_explained_on_a_cold_deep_link(page):
    page.add_init_script("sessionStorage.setItem('gammascope-key', 'from an earlier server')")
    with server(STREAMLIT) as (url, _):
        page.goto(f"{url}/sensitivity?own=1")
        expect(page.get_by_text("GammaScope has been restarted")).to_be_visible()
        expect(slider(page)).to_be_visible()
        go(page, "Report")
        expect(page.get_by_text("This is an example, not that study")).to_be_visible()


def test_expired_work_leaves_memory_though_nobody_visits(page, tmp_path):
    command = [GAMMASCOPE[0], "-c", HASTY, "--no-browser", "--port"]
    with server(command, environment={**FORGETFUL, "NOTES": str(tmp_path)}) as (url, _):
        use(page, url)
        go(page, "Sensitivity")
        go(page, "Report")
        address = page.url
        assert list(tmp_path.iterdir())
        page.goto("about:blank")
        for _ in range(300):
            if not list(tmp_path.iterdir()):
                break
            time.sleep(0.1)
        assert not list(tmp_path.iterdir())
        page.goto(address)
        expect(page.get_by_text("Your work has expired")).to_be_visible()
