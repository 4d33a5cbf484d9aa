"""A second click, made before the browser has heard the answer to the first, changes only what it is aimed at."""

import re
import threading

import pytest
from browsing import HOLDABLE, go, leave_for, pick, settled
from playwright.sync_api import expect
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from sensitivity_app.topics.power.presets import PRESETS

pytestmark = pytest.mark.sweep

FIRST, SECOND = "Fan and Small: situation 1", "Hsu 2015: situation B"


def opened(page, address):
    page.add_init_script(HOLDABLE)
    page.sockets = []
    page.on("websocket", lambda socket: page.sockets.append(socket))
    page.goto(address)
    settled(page)


def hold_until_answered(page, act):
    """Act, and let the server answer in full while the browser hears nothing."""
    finished = threading.Event()
    page.sockets[-1].on(
        "framereceived", lambda frame: ForwardMsg.FromString(frame).HasField("script_finished") and finished.set()
    )
    page.evaluate("hold()")
    act()
    while not finished.is_set():
        page.wait_for_timeout(50)


def choose_preset(page, name):
    box = page.get_by_role("combobox", name="Start from")
    box.click()
    box.fill(name)
    page.get_by_role("option", name=name, exact=True).click()


def test_a_click_after_a_preset_does_not_put_the_old_preset_back(page, url):
    opened(page, f"{url}/power")
    pick(page, "Start from", FIRST)
    expect(page.get_by_label("Effect, group 1")).to_have_value("5")
    hold_until_answered(page, lambda: choose_preset(page, SECOND))
    page.get_by_text("Two-sided", exact=True).click()
    page.evaluate("resume()")
    settled(page)
    expect(page).to_have_url(re.compile("two_sided=true"))
    for number, group in enumerate(PRESETS[SECOND].groups, start=1):
        expect(page.get_by_label(f"Effect, group {number}")).to_have_value(f"{group.effect:g}")
    expect(page.get_by_role("combobox", name="Start from")).to_have_value(SECOND)


def test_an_edit_of_a_field_that_has_just_been_replaced_is_kept(page, url):
    opened(page, f"{url}/power")
    hold_until_answered(page, lambda: choose_preset(page, SECOND))
    page.get_by_label("Effect, group 1").fill("0.77")
    hold_until_answered(page, lambda: page.get_by_label("Effect, group 1").press("Enter"))
    page.evaluate("resume()")
    expect(page).to_have_url(re.compile(r"0\.77"))
    settled(page)
    expect(page.get_by_label("Effect, group 4")).to_have_value("0")
    expect(page.get_by_label("Effect, group 1")).to_have_value("0.77")


def test_one_tap_both_ends_an_edit_and_follows_a_link(page, url):
    opened(page, f"{url}/power")
    page.get_by_label("Target power").fill("0.9")
    leave_for(page, "Data")
    expect(page).to_have_url(re.compile(r"/\?.*power\.target=0\.9"))


def test_using_a_match_straight_after_a_remedy_adopts_the_mended_match(page, url):
    opened(page, f"{url}/match?example=nhefs-unmatched&match.controls=2")
    remedy = page.get_by_role("button", name="Rematch for balance").first
    remedy.wait_for()
    settled(page)
    hold_until_answered(page, remedy.click)
    page.get_by_role("button", name="Use this match").click()
    page.evaluate("resume()")
    expect(page).to_have_url(re.compile(r"/sensitivity\?.*match\.balance_within"))


def test_clicks_on_a_page_that_is_half_drawn_store_no_defaults(page, url):
    opened(page, f"{url}/?example=nhefs-quit-smoking")
    address = page.url.partition("?")[2]
    for title in ("Power", "Effect size", "Subgroups", "Sensitivity"):
        leave_for(page, title)
        page.locator("input").first.wait_for(state="attached")
    settled(page)
    go(page, "Data")
    assert page.url.partition("?")[2] == address


def test_a_choice_that_may_be_empty_can_be_emptied_after_the_page_was_left(page, url):
    opened(page, f"{url}/effect-size?example=nhefs-quit-smoking&effect.size=1")
    size = page.get_by_label("An effect size to test", exact=True)
    expect(size).to_have_value("1")
    size.fill("one")
    size.press("Enter")
    expect(page.get_by_text("Type a number")).to_be_attached()
    size.fill("")
    size.press("Enter")
    expect(page).not_to_have_url(re.compile(r"effect\.size"))
