"""The installer's decisions. `make bench ARGS=first_minute` runs it with the real pip and uv."""

import re
import subprocess
import sys

import pytest
from installing import ROOT, Checkout
from packaging.requirements import Requirement

from launcher import start

MIRROR = "http://127.0.0.1:1/simple"


@pytest.fixture
def checkout(tmp_path):
    if sys.platform == "win32":
        pytest.skip("These tests start the installer through bash.")
    return Checkout(tmp_path)


def tools(checkout):
    return [call["tool"] for call in checkout.installations()]


def test_it_installs_once_and_again_when_the_requirements_change(checkout):
    status, printed = checkout.start("open", "my étude.gammascope")
    assert status == 0 and printed.startswith("Installing")
    assert "The app got ['open', 'my étude.gammascope']" in printed
    assert tools(checkout) == ["uv"]
    status, printed = checkout.start(FAILING="pip uv")
    assert status == 0 and printed.startswith("Starting") and tools(checkout) == []
    (checkout.folder / "requirements.txt").write_text("numpy>=2.1\n")
    assert "Updating" in checkout.start()[1] and tools(checkout) == ["uv"]


def test_pip_takes_over_when_uv_fails(checkout):
    status, printed = checkout.start(FAILING="uv")
    assert status == 0 and "Using pip" in printed and "The app got" in printed
    last = checkout.installations()[-1]
    assert last["tool"] == "pip" and last["arguments"][-2:] == ["-e", "."]
    assert "--constraint constraints.txt" in " ".join(last["arguments"])


def test_the_pins_join_the_users_constraints_and_a_changed_pin_is_installed(checkout):
    checkout.start(PIP_LISTING="global.constraint='/own.txt'")
    assert checkout.installations()[0]["variables"]["UV_CONSTRAINT"] == "/own.txt constraints.txt"
    (checkout.folder / "constraints.txt").write_text("numpy==2.1\n")
    assert "Updating" in checkout.start()[1] and tools(checkout) == ["uv"]


@pytest.mark.sweep
def test_only_the_app_goes_without_its_pins_and_it_says_so_at_every_start(checkout):
    notice = "not the versions that GammaScope was tested with"
    status, printed = checkout.start("--install", "dev", PINS_MISSING="1")
    assert status == 1 and "make pins" in printed and tools(checkout) == ["uv", "pip"]
    status, printed = checkout.start(PINS_MISSING="1")
    assert status == 0 and notice in printed and tools(checkout) == ["uv", "pip", "uv"]
    assert notice in checkout.start()[1] and tools(checkout) == []
    assert checkout.start("--install", "dev")[0] == 0 and notice not in checkout.start()[1]
    assert checkout.start("--install", "floors", PINS_MISSING="1")[0] == 0


def test_uv_is_given_pips_mirror_and_certificate(checkout):
    listing = f":env:.index-url='{MIRROR}'\nglobal.index-url='outranked'\ninstall.cert='/My Files/ca.pem'"
    checkout.start(PIP_LISTING=listing + "\nglobal.find-links='\\n/a\\n/b'\ndownload.proxy='not for installing'")
    (call,) = checkout.installations()
    given = call["variables"]
    assert (given["UV_DEFAULT_INDEX"], given["SSL_CERT_FILE"]) == (MIRROR, "/My Files/ca.pem")
    assert given["UV_FIND_LINKS"] == "/a,/b" and "HTTPS_PROXY" not in given


@pytest.mark.sweep
def test_uv_is_left_out_where_pip_may_use_no_index(checkout):
    assert checkout.start(PIP_LISTING="global.no-index='true'")[0] == 0
    assert tools(checkout) == ["pip"]


@pytest.mark.sweep
def test_uv_is_fetched_with_pip(checkout):
    checkout.start(ABSENT="uv")
    fetching, installing = checkout.installations()
    assert (fetching["tool"], fetching["arguments"][-1], installing["tool"]) == ("pip", "uv", "uv")


@pytest.mark.sweep
def test_a_failure_gives_a_remedy_and_is_tried_again(checkout):
    status, printed = checkout.start(FAILING="pip uv")
    assert status == 1 and "could not be installed" in printed and "Press Return" in printed
    assert "The app got" not in printed and "Traceback" not in printed
    assert "The app got" in checkout.start()[1]


@pytest.mark.sweep
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_an_interrupted_installation_is_done_again(checkout, how):
    status, printed = checkout.start(INTERRUPT=how)
    assert status == 1 and "Traceback" not in printed
    half_copied = checkout.folder / ".venv" / "half-copied"
    half_copied.touch()
    assert checkout.start()[0] == 0 and not half_copied.exists()
    (checkout.folder / "requirements.txt").write_text("numpy>=2.1\n")
    assert checkout.start(INTERRUPT=how)[0] == 1
    assert checkout.start()[0] == 0
    assert "--reinstall" in checkout.installations()[-1]["arguments"]


@pytest.mark.sweep
def test_a_moved_folder_and_a_removed_python_are_repaired(checkout):
    checkout.start()
    checkout.folder = checkout.folder.rename(checkout.folder.with_name("moved"))
    assert checkout.start()[0] == 0 and tools(checkout) == ["uv", "uv"]
    python = checkout.folder / ".venv/bin/python"
    python.unlink()
    python.symlink_to("removed")
    assert "The app got" in checkout.start()[1] and tools(checkout) == ["uv"]


@pytest.mark.sweep
def test_a_second_double_click_waits_for_the_first(checkout, tmp_path):
    busy = tmp_path / "busy"
    busy.touch()
    try:
        first = checkout.launch(WAIT_WHILE=busy)
        assert first.stdout.readline().startswith("Installing")
        second = checkout.launch()
        assert second.stdout.readline().startswith("Another window")
    finally:
        busy.unlink()
    assert all("The app got" in process.communicate()[0] for process in (first, second))
    assert tools(checkout) == ["uv"]


@pytest.mark.sweep
def test_the_developers_tools_also_satisfy_the_app(checkout):
    checkout.start("--install", "dev")
    assert checkout.installations()[0]["arguments"][-1] == ".[dev]"
    assert checkout.start()[0] == 0 and tools(checkout) == []


def test_without_a_recent_python_the_window_stays_open_on_the_remedy(checkout):
    checkout.add_program("python3", "exit 1")
    process = checkout.launch()
    lines = [process.stdout.readline() for _ in range(3)]
    assert "python.org" in lines[1] and "Press Return" in lines[2]
    with pytest.raises(subprocess.TimeoutExpired):
        process.wait(0.05)
    process.communicate("\n")
    assert process.returncode == 1


def test_the_remedy_names_a_python_that_lacks_wheels():
    assert "x64" in start.remedy((3, 13), "win-arm64")
    assert "ready for Python 3.99" in start.remedy((3, 99), "win-amd64")
    assert "internet" in start.remedy(start.NEWEST, "win-amd64")


def test_every_requirement_has_a_floor_to_test():
    pins = start.floors((ROOT / "requirements.txt").read_text(encoding="utf-8"))
    assert pins and [pin for pin in pins if "==" not in {part.operator for part in Requirement(pin).specifier}] == []
    assert start.floors("# Why.\na>=1.2,<2  # Why.\n\nb>=3") == ["a==1.2,<2", "b==3"]


@pytest.mark.parametrize("name", ["GammaScope.bat", "GammaScope.command"])
def test_a_launcher_tries_the_installers_pythons_from_the_newest(name):
    minors = re.findall(r"(?:py -|python)3\.(\d+)", (ROOT / name).read_text(encoding="ascii"))
    assert list(map(int, minors)) == list(range(start.NEWEST[1], start.OLDEST[1] - 1, -1))


def test_each_launcher_has_its_systems_line_ends():
    batch = (ROOT / "GammaScope.bat").read_bytes()
    assert batch.count(b"\n") == batch.count(b"\r\n") > 0
    assert b"\r" not in (ROOT / "GammaScope.command").read_bytes()
