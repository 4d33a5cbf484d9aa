"""After a release of the slider the page says what a fresh page at that Γ says, and no release is lost."""

import re

import pytest
from browsing import HOLDABLE, drag, go, leave_for, settled, slider
from playwright.sync_api import expect

pytestmark = pytest.mark.sweep

#: After `mute()` nothing that the page sends reaches the server, until `unmute()`.
MUTABLE = """{
  const send = WebSocket.prototype.send;
  let isMuted = false;
  window.dropped = 0;
  WebSocket.prototype.send = function (message) { isMuted ? window.dropped++ : send.call(this, message); };
  window.mute = () => { isMuted = true; };
  window.unmute = () => { isMuted = false; };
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
def test_a_release_leaves_nothing_at_the_old_gamma(page, url, path):
    opened(page, f"{url}/{path}")
    release(page, 0.8)
    gamma = release(page, 0.2)
    # These make Streamlit draw again what it last sent.
    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 500, "height": 900})
    assert is_as_if_fresh(page)
    page.set_viewport_size({"width": 1366, "height": 900})
    go(page, "Report")
    go(page, "Sensitivity")
    expect(slider(page)).to_have_attribute("aria-valuetext", gamma)


def test_a_section_with_widgets_follows_too(page, url):
    opened(page, f"{url}/effect-size?example=nhefs-quit-smoking&effect.size=1")
    gamma = release(page, 0.1)
    expect(page.get_by_role("columnheader", name=f"p at {gamma}")).to_have_count(2)


def test_a_release_that_does_not_arrive_is_told_of_and_goes_with_the_next_click(page, url):
    page.add_init_script(MUTABLE)
    opened(page, f"{url}/sensitivity")
    page.evaluate("mute()")
    page.get_by_label("Exact Γ").fill("1.81")
    page.get_by_label("Exact Γ").press("Enter")
    expect(page.get_by_text("downloads are still at Γ = 1.50. Waiting for Γ = 1.81")).to_be_visible()
    page.wait_for_function("dropped > 0")
    page.evaluate("unmute()")
    go(page, "Effect size")
    expect(page.get_by_text("The effect at Γ = 1.81")).to_be_attached()
    expect(page.locator(".gs-lag")).to_be_empty()


def test_a_release_on_a_page_that_is_half_drawn_outlives_the_page(page, url):
    page.add_init_script(HOLDABLE)
    page.add_init_script(RELEASE_AT_ONCE.replace("observer.disconnect();", "observer.disconnect(); hold();"))
    page.goto(f"{url}/effect-size")
    expect(page.get_by_text("Waiting for Γ = 1.20")).to_be_visible()
    leave_for(page, "Data")
    page.evaluate("resume()")
    expect(page).to_have_url(re.compile(r"/\?.*gamma=1.2\b"))


def test_a_release_is_stored_once_and_does_not_follow_the_user_to_another_study(page, url):
    opened(page, f"{url}/sensitivity")
    assert release(page, 0.9) != "Γ = 1.50"
    go(page, "Learn")
    page.get_by_role("button", name="Smoking and weight").click()
    expect(page.locator(".gs-study")).to_be_attached()
    settled(page)
    expect(slider(page)).to_have_attribute("aria-valuetext", "Γ = 1.50")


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
    opened(page, f"{url}/sensitivity")
    page.get_by_label("Exact Γ").fill("1.456")
    leave_for(page, "Data")
    expect(page).to_have_url(re.compile(r"/\?.*gamma=1.456"))
    go(page, "Sensitivity")
    slider(page).press("Home")
    slider(page).press("ArrowRight")
    leave_for(page, "Effect size")
    expect(page.get_by_text("The effect at Γ = 1.01")).to_be_attached()
    go(page, "Learn")
    slider(page).press("End")
    leave_for(page, "Effect size")
    expect(page.get_by_text("The effect at Γ = 1.01")).to_be_attached()
    expect(slider(page)).to_have_attribute("aria-valuetext", "Γ = 1.01")
    assert page.get_by_test_id("stException").count() == 0


def test_a_slide_that_is_turned_as_gamma_moves_does_not_wait_for_ever(page, url):
    page.add_init_script(HOLDABLE)
    opened(page, f"{url}/sensitivity?example=nhefs-quit-smoking&present=3")
    page.evaluate("hold()")
    for key in ("ArrowRight", "ArrowUp"):
        page.keyboard.press(key)
    page.evaluate("resume()")
    expect(page).to_have_url(re.compile("gamma=1.55"))
    settled(page)
    expect(page.locator(".gs-lag")).to_have_text([""])
