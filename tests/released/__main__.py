"""Add a release to interface.txt: `PYTHONPATH=tests python -m released COMMIT`, from the checkout's root."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile

from released import interface

_WIDTH = 118
_DESCRIBE = "from released import __main__, interface; print(__main__.written(interface.describe()))"


def _needed(lines):
    """Return the lines that no other implies, as a signature with a further option implies the one without."""
    return {line for line in lines if not interface.holds(line, lines - {line})}


def _packed(lines):
    rows = []
    for line in lines:
        if rows and len(rows[-1]) + len(line) < _WIDTH:
            rows[-1] += f"; {line}"
        else:
            rows.append(line)
    return rows


def written(lines_by_owner):
    """Return the sections of the file. What a class shares with its instance stands once, under the instance."""
    text = []
    for owner in sorted(lines_by_owner, key=lambda owner: (owner.removeprefix("sc.").lower(), owner[:3] != "sc.")):
        lines = lines_by_owner[owner]
        for instance in {line.partition(" -> ")[2] for line in lines} & {owner.rpartition(".")[2]} - {owner}:
            lines = lines - lines_by_owner[instance]
        results = sorted(filter(interface.RESULT.fullmatch, lines))
        members = sorted(_needed(lines.difference(results)), key=lambda line: (line[0] != "(", "(" in line, line))
        text += [f"[{owner}]", *_packed(members), *_packed(results), ""]
    return "\n".join(text)


def _of_commit(commit):
    """The interface as the commit's own code shows it, in another interpreter."""
    archive = subprocess.check_output(["git", "archive", commit])
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        path = os.pathsep.join([folder, str(interface.FILE.parents[1])])
        environment = os.environ | {"PYTHONPATH": path, "PYTHONUTF8": "1"}
        printed = subprocess.check_output([sys.executable, "-c", _DESCRIBE], cwd=folder, env=environment)
    return interface.read(printed.decode())


def add_release(commit):
    text = interface.FILE.read_text(encoding="utf-8")
    released = interface.read(text)
    for owner, lines in _of_commit(commit).items():
        released[owner] |= lines
    header = text.partition("\n\n")[0].rstrip()
    header += "" if commit in header.splitlines()[-1] else f" {commit}"
    interface.FILE.write_text(f"{header}\n\n{written(released)}", encoding="utf-8")


if __name__ == "__main__":
    add_release(sys.argv[1])
