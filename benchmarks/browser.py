"""The app in Chromium, beside a bare Streamlit app."""

import re
import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from shutil import copytree
from tempfile import TemporaryDirectory

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.timing import duration, report, timed
from sensitivity_app.display.formatting import unbroken
from sensitivity_app.views.gamma_slider import at_gamma
from sensitivity_app.workspace import examples
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.locations import HOME

browsing = import_module("tests.browsing")

_SLIDER = """
import streamlit as st
st.html(f"<p id=done>{st.slider('Γ', 1.0, 2.0, 1.5, 0.01)}</p>")
"""
_CHART = """
import plotly.graph_objects as go
import streamlit as st
st.plotly_chart(go.Figure(go.Scatter(x=[1, 2, 3], y=[3, 1, 2])))
"""
_LIVE_PAGES = {"Sensitivity": "sensitivity", "Effect size": "effect-size", "Power": "power", "Learn": "learn"}
_THUMB = ".gs-slider input[type=range]"
_FRAME_TARGET, _RELEASE_TARGET = 0.020, 0.400
# From the release of the mouse to the first frame in which Python has answered, has finished, and left nothing stale.
_WATCH = """() => {
  const answer = () => window.gammaScope
    ? [...gammaScope.channels.values()].map(channel => channel.answered).join()
    : document.querySelector("#done")?.textContent;
  const before = answer();
  const settled = () => answer() && answer() !== before
    && document.querySelector("[data-test-script-state=notRunning]") && !document.querySelector("[data-stale=true]");
  window.updated = new Promise((resolve, reject) => addEventListener("pointerup", ({timeStamp}) => {
    setTimeout(() => reject(new Error("The page did not settle in a minute.")), 60000);
    const check = () => settled() ? resolve((performance.now() - timeStamp) / 1000) : requestAnimationFrame(check);
    requestAnimationFrame(check);
  }, {once: true, capture: true}));
}"""
# The thumb crosses the rail twice, and takes a new position in every frame.
_FRAMES = """async slider => {
  const times = [];
  for (let frame = 0; frame < 120; frame++) {
    slider.value = 1 + (slider.max - 1) * Math.abs(1 - frame / 60);
    slider.dispatchEvent(new Event("input"));
    times.push(await new Promise(requestAnimationFrame));
  }
  return times.slice(1).map((time, k) => (time - times[k]) / 1000);
}"""


@contextmanager
def _bare(source: str) -> Iterator[str]:
    """With GammaScope's own configuration."""
    with TemporaryDirectory() as folder:
        (Path(folder) / "app.py").write_text(source, encoding="utf-8")
        copytree(HOME / ".streamlit", Path(folder) / ".streamlit")
        with browsing.server(browsing.STREAMLIT, folder) as (url, _):
            yield url


def _release(page: Page, url: str, handle: str) -> float:
    """The median of eleven releases, each at a Γ not visited before."""
    page.goto(url)
    page.wait_for_selector(handle)
    browsing.settled(page)
    times = []
    for turn in range(11):
        page.locator(handle).scroll_into_view_if_needed()
        box = page.locator(handle).bounding_box()
        assert box is not None
        page.mouse.move(box["x"] + box["width"] * (0.15 + (0.6 + 0.37 * turn) % 0.7), box["y"] + box["height"] / 2)
        page.mouse.down()
        page.wait_for_timeout(100)
        page.evaluate(_WATCH)
        page.mouse.up()
        times.append(page.evaluate("window.updated"))
        browsing.settled(page)
    return float(statistics.median(times))


def _launch(browser: Browser, bare: bool) -> float:
    with browser.new_context() as window:
        page, start = window.new_page(), time.perf_counter()
        with _bare(_CHART) if bare else browsing.server() as served:
            page.goto(served if bare else served[0])
            page.wait_for_selector(".js-plotly-plot .main-svg" if bare else ".gs-lead")
            return time.perf_counter() - start


def _twice(work: str, ours: float, bare: float) -> None:
    report(work, f"{duration(ours)}; bare {duration(bare)}, {ours / bare:.2f}×", "2×", ours <= 2 * bare)


@contextmanager
def _chromium() -> Iterator[Browser | None]:
    if browsing.CHROMIUM is None:
        report("Browser timings", "not run: Chromium is absent")
        yield None
        return
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=browsing.CHROMIUM, args=browsing.QUIET)


def live() -> None:
    """Each page with a Γ slider, on the default example."""
    with _chromium() as browser:
        if browser is None:
            return
        page = browser.new_page(viewport={"width": 1366, "height": 900})
        page.set_default_timeout(120_000)
        with browsing.server() as (url, _):
            for title, path in _LIVE_PAGES.items():
                release = _release(page, f"{url}/{path}", _THUMB)
                frame = statistics.median(page.locator(_THUMB).evaluate(_FRAMES))
                timed(f"{title}, median frame while dragging", frame, _FRAME_TARGET)
                timed(f"{title}, release of the slider to the page settled", release, _RELEASE_TARGET)


def pages() -> None:
    with _chromium() as browser:
        if browser is None:
            return
        page = browser.new_page(viewport={"width": 1366, "height": 900})
        with _bare(_SLIDER) as url:
            timed("Release of a bare Streamlit slider", _release(page, url, "[data-testid=stSlider] [role=group]"))
        launches = [statistics.median(_launch(browser, bare) for _ in range(5)) for bare in (False, True)]
        _twice("Launch to the first finding", *launches)


def tabs() -> None:
    """Rounds of ten tabs at once, each on its own example and Γ. The server's memory is read on Linux."""
    names, memory, right = list(examples.catalogue()), [], 0
    views = [Analysis.of_example(names[k % len(names)]).changing("gamma", 1 + k / 8) for k in range(10)]
    with (
        _chromium() as browser,
        browsing.server([*browsing.STREAMLIT[:-1], "--server.disconnectedSessionTTL", "1", "--server.port"]) as (
            url,
            process,
        ),
    ):
        for _ in range(8 if browser else 0):
            assert browser is not None
            with browser.new_context() as window:
                opened = [window.new_page() for _ in views]
                for page, view in zip(opened, views, strict=True):
                    page.goto(
                        f"{url}/sensitivity?example={view.settings.example}&gamma={view.settings.gamma}",
                        wait_until="commit",
                    )
                for page, view in zip(opened, views, strict=True):
                    page.bring_to_front()
                    expected = at_gamma(view, view.test.curve([view.settings.gamma]), 0)
                    right += page.locator(".gs-reading").inner_text(timeout=120_000) == unbroken(expected)
                    browsing.settled(page)
                if (status := Path(f"/proc/{process.pid}/status")).exists():
                    memory += [int(kb) * 1024 / 1e9 for kb in re.findall(r"VmRSS:\s*(\d+)", status.read_text())]
    if memory:
        measured = f"{right} of 80 right; GB after each round: {', '.join(f'{gb:.2f}' for gb in memory)}"
        report(
            "Ten tabs at once, eight rounds",
            measured,
            "all right, levelling off",
            right == 80 and memory[-1] < 1.1 * memory[3],
        )
