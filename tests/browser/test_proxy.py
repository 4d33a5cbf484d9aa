"""The command and the nginx block in docs/hosting.md work as they are printed. The data are simulated."""

import contextlib
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import time
import zipfile
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest
from browsing import drag, go, send_file, server, settled, slider
from playwright.sync_api import expect

from sensitivity_app.workspace.locations import HOME

pytestmark = pytest.mark.sweep

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
GUIDE = (HOME / "docs" / "hosting.md").read_text(encoding="utf-8").partition("## Behind nginx")[2]
TEMPORARY = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]


def printed(language):
    block = re.search(rf"```{language}\n(.*?)```", GUIDE, re.DOTALL)[1]
    return block.replace("teaching.example.org", "127.0.0.1").replace("\\\n", "")


@contextlib.contextmanager
def nginx(folder, locations):
    """Yield its URL. It keeps every file in `folder`."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; events {} http { access_log access.log;"
        + "".join(f"{name}_temp_path {name};" for name in TEMPORARY)
        + f"server {{ listen 127.0.0.1:{port}; {locations} }} }}"
    )
    process = subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr"])
    try:
        while not (folder / "nginx.pid").exists():
            assert process.poll() is None, "nginx stopped"
            time.sleep(0.01)
        for name in TEMPORARY:
            os.utime(folder / name, (0, 0))
        yield f"http://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()


def written_to(folder):
    """nginx unlinks a temporary file as soon as it has opened it, but the time on its folder changes."""
    return [name for name in TEMPORARY if (folder / name).stat().st_mtime]


def large_table(pairs=20_000):
    """About 3 MB, which zipping does not shrink to the size of nginx's buffers."""
    rng = np.random.default_rng(0)
    treated = np.tile([1, 0], pairs)
    columns = {"pair": np.repeat(np.arange(pairs), 2), "treated": treated, "outcome": rng.normal(0.3 * treated)}
    return pd.DataFrame(columns | {name: rng.normal(size=2 * pairs) for name in ("age", "height", "weight")})


@pytest.fixture(scope="module")
def app(window):
    if NGINX is None:
        if os.environ.get("GAMMASCOPE_REQUIRE_BROWSER"):
            pytest.fail("nginx is required but was not found")
        pytest.skip("the proxy's tests need nginx")
    _, *arguments, _ = shlex.split(printed("sh"))
    with server([sys.executable, "-m", "streamlit", *arguments]) as (address, _):
        yield address


def test_a_whole_visit_works_under_the_base_path_and_nothing_reaches_the_disk(page, app, tmp_path):
    with nginx(tmp_path, printed("nginx").replace("http://127.0.0.1:8501", app)) as proxy:
        page.goto(f"{proxy}/gammascope/sensitivity?example=malaria-simulated&gamma=3")
        expect(slider(page)).to_have_attribute("aria-valuetext", re.compile(r"\b3(\.0+)?$"))
        settled(page)
        drag(page, 0.5, 0.2, steps=2)
        page.mouse.up()
        settled(page)
        gamma = slider(page).get_attribute("aria-valuetext")
        go(page, "Report")
        go(page, "Sensitivity")
        expect(slider(page)).to_have_attribute("aria-valuetext", gamma)

        page.goto(f"{proxy}/gammascope")
        settled(page)
        send_file(page, "large.csv", large_table().to_csv(index=False).encode())
        page.get_by_role("button", name="Use this study").click()
        expect(page.get_by_role("heading", name="large.csv", exact=True)).to_be_visible()
        go(page, "Report")
        page.reload()
        expect(page.locator(".gs-study")).to_contain_text("large.csv")
        settled(page)
        assert urlsplit(page.url).path == "/gammascope/report"
        with page.expect_download() as started:
            page.get_by_role("button", name="Study with its data").click()
        saved = started.value.path()
        assert saved.stat().st_size > 1_000_000 and zipfile.is_zipfile(saved)
    assert written_to(tmp_path) == []
    assert "gammascope" not in (tmp_path / "access.log").read_text()


def test_the_check_notices_what_nginxs_defaults_write(app, tmp_path):
    with nginx(tmp_path, f"location / {{ proxy_pass {app}; }}") as proxy:
        with contextlib.closing(HTTPConnection(urlsplit(proxy).netloc)) as connection:
            connection.request("PUT", "/gammascope/", bytes(100_000))
            connection.getresponse()
        assert written_to(tmp_path) == ["client_body"]
