"""After a release of the slider, the page says what a fresh page at that Γ says, by either way to Python."""

import json
import re

import pytest
from browsing import STREAMLIT, drag, go, server, settled, slider
from playwright.sync_api import expect

pytestmark = pytest.mark.sweep

DIRECT = "**/*-gamma"
NOTE_RUNS = """() => {
  window.ran = false;
  const app = document.querySelector("[data-test-script-state]");
  new MutationObserver(() => (window.ran = true)).observe(app, { attributeFilter: ["data-test-script-state"] });
}"""
RELEASE_AT_ONCE = """new MutationObserver((_, observer) => {
  const thumb = document.querySelector(".gs-slider input[type=range]");
  if (!thumb) return;
  observer.disconnect();
  thumb.value = 1.2;
  for (const name of ["input", "change"]) thumb.dispatchEvent(new Event(name));
}).observe(document, { childList: true, subtree: true });"""
WORDS = "[...document.querySelectorAll('[data-testid=stHtml], .gs-live')].map((part) => part.textContent)"


def opened(page, address):
    page.goto(address)
    slider(page).wait_for()
    settled(page)


def release(page, share):
    drag(page, 0.5, share, steps=2)
    page.mouse.up()
    settled(page)
    return slider(page).get_attribute("aria-valuetext")


def is_as_if_fresh(page):
    fresh = page.context.new_page()
    opened(fresh, page.url)
    return page.evaluate(WORDS) == fresh.evaluate(WORDS)


@pytest.mark.parametrize("path", ["effect-size", "sensitivity"])
def test_a_release_needs_no_run_and_leaves_nothing_at_the_old_gamma(page, url, path):
    opened(page, f"{url}/{path}")
    page.evaluate(NOTE_RUNS)
    release(page, 0.8)
    gamma = release(page, 0.2)
    assert not page.evaluate("ran")
    # These make Streamlit draw again what it last sent.
    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 500, "height": 900})
    assert is_as_if_fresh(page)
    page.set_viewport_size({"width": 1366, "height": 900})
    go(page, "Report")
    go(page, "Sensitivity")
    expect(slider(page)).to_have_attribute("aria-valuetext", gamma)


def test_a_run_takes_over_where_the_direct_way_fails_or_a_section_has_widgets(page, url):
    opened(page, f"{url}/effect-size")
    page.route(DIRECT, lambda route: route.abort())
    release(page, 0.3)
    assert is_as_if_fresh(page)
    page.unroute(DIRECT)
    opened(page, f"{url}/effect-size?example=nhefs-quit-smoking&effect.size=1")
    gamma = release(page, 0.1)
    expect(page.get_by_role("columnheader", name=f"p at {gamma}")).to_have_count(2)


def test_a_request_that_is_late_or_not_the_tabs_own_changes_nothing(page):
    with server(STREAMLIT) as (url, _):
        opened(page, f"{url}/sensitivity")
        with page.expect_request(DIRECT) as sent:
            release(page, 0.3)
        gamma, asked = release(page, 0.7), sent.value.post_data_json

        def status(body):
            return page.request.post(sent.value.url, data=body).status

        assert sent.value.response().status == 200
        for change in ({}, {"number": 9, "secret": "another"}, {"number": 9, "gamma": 0.5}):
            assert status(json.dumps({**asked, **change})) == 409
        assert status("[" * 900) == status("x" * 2000) == 409
        go(page, "Effect size")
        assert status(json.dumps({**asked, "number": 9})) == 409
        go(page, "Sensitivity")
        expect(slider(page)).to_have_attribute("aria-valuetext", gamma)


def test_a_release_before_the_page_is_whole_takes_effect(page, url):
    page.add_init_script(RELEASE_AT_ONCE)
    page.goto(f"{url}/effect-size")
    expect(page.get_by_text("The effect at Γ = 1.20")).to_be_attached()


def test_a_thumb_that_ends_where_it_began_still_settles(page, url):
    opened(page, f"{url}/effect-size?example=nhefs-quit-smoking&gamma=3")
    drag(page, 0.995, 0.7, steps=2)
    box = slider(page).bounding_box()
    page.mouse.move(box["x"] + box["width"] + 20, box["y"] + 5)
    page.mouse.up()
    expect(page.get_by_text("The effect at Γ = 2.00")).to_be_attached()


def test_a_gamma_that_is_settled_as_its_page_is_left_is_kept_but_a_lessons_is_not_the_studys(page, url):
    def leave_for(title):
        page.get_by_test_id("stTopNavLink").filter(has_text=title).first.click()

    opened(page, f"{url}/sensitivity")
    page.get_by_label("Exact Γ").fill("1.456")
    leave_for("Data")
    expect(page).to_have_url(re.compile(r"/\?.*gamma=1.456"))
    go(page, "Sensitivity")
    slider(page).press("Home")
    slider(page).press("ArrowRight")
    leave_for("Effect size")
    expect(page.get_by_text("The effect at Γ = 1.01")).to_be_attached()
    go(page, "Learn")
    slider(page).press("End")
    leave_for("Effect size")
    settled(page)
    settled(page)
    expect(slider(page)).to_have_attribute("aria-valuetext", "Γ = 1.01")
    assert page.get_by_test_id("stException").count() == 0
