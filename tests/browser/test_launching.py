import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from browsing import GAMMASCOPE, STREAMLIT, send_file, server, settled, slider
from playwright.sync_api import expect
from studies import long_table

from sensitivity_app.shell.navigation import PAGES
from sensitivity_app.workspace.locations import HOME


@pytest.mark.sweep
@pytest.mark.parametrize("name", PAGES)
def test_a_deep_link_works_on_a_cold_server(page, name):
    with server(STREAMLIT) as (url, _):
        page.goto(url if name == "data" else f"{url}/{name}")
        expect(page.locator(".gs-lead, .gs-reading").first).to_be_visible()
        settled(page)
        expect(page).to_have_title(f"{PAGES[name][0]} · GammaScope")
        for title, _ in PAGES.values():
            expect(page.get_by_test_id("stTopNavLink").filter(has_text=title).first).to_be_visible()
        assert page.get_by_test_id("stException").count() == page.get_by_role("dialog").count() == 0


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc"}


@pytest.mark.sweep
def test_the_wheel_holds_every_file_and_runs_from_any_folder(page, tmp_path):
    source, site, elsewhere = tmp_path / "source", tmp_path / "site", tmp_path / "elsewhere"
    ignored = shutil.ignore_patterns(".venv", ".git", "node_modules", "build", "*.egg-info", ".*_cache", ".DS_Store")
    shutil.copytree(HOME, source, ignore=ignored)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert {path.name.split("-")[0] for path in site.iterdir()} == {"gammascope", "sensitivity_app", "sensitivity_core"}
    for package in ("sensitivity_app", "sensitivity_core"):
        assert files_in(source / package) - files_in(site / package) == set()
    for folder in ("datasets", "pages", ".streamlit"):
        assert files_in(source / folder) == files_in(site / "sensitivity_app/bundled" / folder) != set()

    elsewhere.mkdir()
    environment = {**os.environ, "PYTHONPATH": str(site)}
    report = [sys.executable, "-m", "sensitivity_app", "report", "--example", "cadmium", "-o", "report.html"]
    subprocess.run(report, cwd=elsewhere, env=environment, check=True)
    assert "Γ" in (elsewhere / "report.html").read_text(encoding="utf-8")
    with server(folder=elsewhere, environment=environment) as (url, _):
        page.goto(f"{url}/sensitivity")
        expect(slider(page)).to_be_visible()


#: Python reports each file that it opens to an audit hook. This one notes those in the temporary folder.
WATCHER = """
import os, sys
def note(event, arguments):
    if event == "open" and str(arguments[0]).startswith(os.environ["TMPDIR"]):
        os.mkdir(os.path.join(os.environ["NOTES"], os.urandom(8).hex()))
sys.addaudithook(note)
"""


@pytest.mark.sweep
@pytest.mark.parametrize("command", [GAMMASCOPE, STREAMLIT], ids=["gammascope", "streamlit"])
def test_a_large_upload_never_reaches_the_disk(page, command, tmp_path):
    temporary, notes = tmp_path / "temporary", tmp_path / "notes"
    temporary.mkdir()
    notes.mkdir()
    (tmp_path / "sitecustomize.py").write_text(WATCHER)
    environment = {**os.environ, "TMPDIR": str(temporary), "NOTES": str(notes), "PYTHONPATH": str(tmp_path)}
    content = long_table(1, sets=300).assign(note="x" * 4000).to_csv(index=False).encode()
    assert len(content) > 2**21
    with server(command, environment=environment) as (url, _):
        page.goto(url)
        settled(page)
        before = set(notes.iterdir())
        send_file(page, "simulated.csv", content)
        expect(page.get_by_text("Choose the columns myself")).to_be_visible()
        assert set(notes.iterdir()) == before
