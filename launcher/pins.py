"""Write constraints.txt, the exact version of every library, for all systems and Pythons. `make pins` runs this.

    python -m launcher.pins [--upgrade | --upgrade-package NAME]

With no option, each pin that the requirements still allow is kept.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence

from launcher import start


def write_pins(options: Sequence[str]) -> None:
    folder = start.FOLDERS["dev"]
    if not start.works(folder):
        start.create(folder)
    python = start.python_in(folder)
    pip = start.find_pip(python)
    settings = start.settings_for_uv(python, pip)
    if settings is None:
        raise SystemExit("Writing the pins needs uv and a package index. Check the connection and pip's settings.")
    settings.pop("constraint", None)  # This computer's own limits are not the project's.
    command = [python, "-m", "uv", "pip", "compile", "pyproject.toml", "--all-extras", "--output-file", start.PINS]
    # With "fewest", newer Pythons get the versions that are tested on the oldest, and not newer ones.
    command += ["--universal", "--python-version", "{}.{}".format(*start.OLDEST), "--fork-strategy", "fewest"]
    # uv would not notice by itself that requirements.txt has changed.
    command += ["--refresh-package", "gammascope", "--quiet", "--no-annotate", "--custom-compile-command", "make pins"]
    if not start.succeeds([*command, *options], start.uv_variables(settings)):
        raise SystemExit(f"\n{start.PINS} could not be written, for the reason above.")
    start.say(f"Wrote {start.PINS}. Run .ci/run before you commit it.")


if __name__ == "__main__":
    write_pins(sys.argv[1:])
