"""The command line."""

import json
from pathlib import Path

import pytest
from capped import capped

from sensitivity_app.cli import main

SAVED = Path(__file__).parents[1] / "saved"


def test_the_command_writes_json_or_html(tmp_path):
    main(["report", "--example", "alcohol-injury", "-o", str(tmp_path / "r.json")])
    # By hand: with 6 attributed, 9 or more of 12 discordant pairs has chance 0.073; with 5, 10 of 13 has 0.046.
    assert (
        json.loads((tmp_path / "r.json").read_text(encoding="utf-8"))["results"]["attributable"][0]["lower_bound"] == 6
    )
    main(["report", str(SAVED / "format-1.gammascope"), "-o", str(tmp_path / "r.html")])
    assert ">Balance</h2>" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "line",
    [
        "report --example nope -o r.json",
        "report absent -o r.json",
        "report --example h-pylori -o r.pdf",
        "report -o r.json",
        "report --example h-pylori -o absent/r.json",
        "open absent",
        "--port x",
    ],
)
def test_the_commands_errors_are_one_line(line, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        main(line.split())
    message = stop.value.code if isinstance(stop.value.code, str) else capsys.readouterr().err.rstrip()
    assert stop.value.code and message.startswith("gammascope") and "\n" not in message


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (KeyboardInterrupt(), "stopped"),
        (OSError(28, "No space left on device"), "'r.json' could not be written: No space"),
    ],
    ids=["interrupted", "full disk"],
)
def test_a_report_that_is_cut_short_ends_in_one_line(error, message, monkeypatch):
    def fail(*arguments):
        raise error

    monkeypatch.setattr("sensitivity_app.cli.write_report", fail)
    with pytest.raises(SystemExit, match=message):
        main(["report", "--example", "h-pylori", "-o", "r.json"])


CUT_SHORT = """
import resource, signal, sys
from sensitivity_app.cli import main
output, fault = sys.argv[1:]
def interrupt(event, arguments):
    if event == "import" and arguments[0] == fault:
        signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(interrupt)
sys.dont_write_bytecode = True
if fault == "no room":
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
try:
    main(["report", "--example", "h-pylori", "-o", output])
except SystemExit as stop:
    print(stop.code)
"""


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("fault", "message"),
    [("numpy", "stopped before"), ("plotly", "stopped before"), ("no room", "r.json' could not be written")],
    ids=["Ctrl-C at the start", "Ctrl-C later", "no room"],
)
def test_a_real_interruption_ends_in_one_line_and_leaves_no_part_of_a_report(fault, message, tmp_path):
    (line,) = capped(CUT_SHORT, tmp_path / "r.json", fault).splitlines()
    assert message in line and not list(tmp_path.iterdir())
