"""The slides fit the screen, and answer to the keys."""

import pytest
from browsing import settled, slider
from playwright.sync_api import expect
from sweeps import in_depth

from sensitivity_app.workspace import examples

MANY = '&subgroups.modifiers=["sex","age_group","smoking","education","exercise","race"]&tree.cp=0.003'
CAUTIONED = "nhefs-unmatched&match.controls=4&match.caliper=0.01"
#: The words that lie outside the room above the buttons.
CUT_OFF = """() => {
  const slide = document.querySelector(".st-key-gs-slide"), room = slide.getBoundingClientRect();
  const outside = [...slide.querySelectorAll("h1, p, th, td, dd, button, summary")].filter((part) => {
    const box = part.getBoundingClientRect();
    const beyond = box.bottom > room.bottom + 1 || box.right > room.right + 1 || box.top < 0 || box.left < 0;
    // A folded note has a box, but is not drawn.
    return box.width && part.checkVisibility() && beyond;
  });
  return slide.scrollHeight > slide.clientHeight ? ["it scrolls"] : outside.map((part) => part.textContent);
}"""


def each_slide(page):
    """Turn to each in order, and check that it fits."""
    place = page.locator(".gs-slide-place b")
    count = int(place.inner_text().split(":")[0].split()[-1])
    for number in range(1, count + 1):
        expect(place).to_contain_text(f"{number} of {count}")
        settled(page)
        page.wait_for_function(f"({CUT_OFF})().length === 0", timeout=10_000)
        yield place.inner_text().split(": ")[1]
        page.keyboard.press("ArrowRight")


@pytest.mark.sweep
def test_the_keys_turn_the_slides_and_move_gamma_but_never_both(page, url):
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto(f"{url}/sensitivity?example=malaria-simulated&gamma=3&present=1")
    for name in each_slide(page):
        assert page.get_by_test_id("stTopNavLink").count() == 0
        if name == "The tree":
            page.keyboard.press("ArrowUp")
            page.wait_for_url("**gamma=3.*")
            moved = slider(page).input_value()
            slider(page).focus()
        if name in ("The slider", "The effect"):
            expect(slider(page)).to_have_value(moved)
    page.keyboard.press("ArrowLeft")
    page.wait_for_url("**present=5*")
    page.keyboard.press("Escape")
    expect(page.get_by_test_id("stTopNavLink").first).to_be_visible()


@pytest.mark.sweep
@pytest.mark.parametrize(
    "example",
    in_depth(
        [*examples.catalogue(), examples.DEFAULT + MANY, CAUTIONED],
        "alcohol-injury",
        examples.DEFAULT + MANY,
        CAUTIONED,
    ),
)
def test_every_slide_of_every_example_fits(page, url, example):
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto(f"{url}/sensitivity?present=1&example={example}")
    assert list(each_slide(page))[-1] == "The conclusion"
