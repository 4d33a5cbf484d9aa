"""Install GammaScope beside its source if need be, and start it. `make` and both launchers run this file.

    python launcher/start.py [the gammascope command's arguments]
    python launcher/start.py --install app|dev|floors

It needs only the standard library, and runs on Python 3.8, so that it can tell such a Python that it is too old.
"""

from __future__ import annotations

import ast
import contextlib
import hashlib
import os
import re
import subprocess
import sys
import sysconfig
import time
import venv
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
OLDEST = (3, 11)
#: The newest Python for which every requirement is known to have a wheel. The launchers look for it first.
NEWEST = (3, 14)
GET_PYTHON = "Install Python {}.{} from python.org/downloads, then start GammaScope again.".format(*NEWEST)
FOLDERS = {"app": ROOT / ".venv", "dev": ROOT / ".venv", "floors": ROOT / "build" / "floors"}
#: Each of these files stands in an environment while it is being filled, or changed.
UNFINISHED, UPDATING = "unfinished", "updating"
#: The exact versions that are tested. It is named from ROOT, since uv would split a whole path at its spaces.
PINS = "constraints.txt"
#: This file stands in an environment for which those versions could not be had.
UNPINNED = "unpinned"
#: uv reads none of pip's settings, so each is handed over in the variable that means the same.
UV_VARIABLES = {
    "index-url": "UV_DEFAULT_INDEX",
    "extra-index-url": "UV_INDEX",
    "find-links": "UV_FIND_LINKS",
    "trusted-host": "UV_INSECURE_HOST",
    "constraint": "UV_CONSTRAINT",
    "cert": "SSL_CERT_FILE",
    "client-cert": "SSL_CLIENT_CERT",
    "proxy": "HTTPS_PROXY",
}


def say(text: str) -> None:
    print(text, flush=True)


def succeeds(command: Sequence[str], variables: Mapping[str, str] | None = None, *, silent: bool = False) -> bool:
    output = subprocess.DEVNULL if silent else None
    environment = {**os.environ, **(variables or {})}
    try:
        return subprocess.call(command, cwd=ROOT, env=environment, stdout=output, stderr=output) == 0
    except OSError:
        return False


def python_in(folder: Path) -> str:
    return str(folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python"))


def works(folder: Path) -> bool:
    """Return whether an environment's Python runs. It stops when the Python that made it is removed."""
    return succeeds([python_in(folder), "-c", f"import sys; sys.exit(sys.version_info < {OLDEST})"], silent=True)


def fingerprint() -> str:
    """Return a hash of the requirements, the pins and the folder, which the installation points to."""
    parts = [(ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml", PINS)]
    return hashlib.sha256(b"\0".join([*parts, os.fsencode(ROOT)])).hexdigest()


def is_installed(kind: str) -> bool:
    stamp = FOLDERS[kind] / f"{kind}-installed"
    return stamp.exists() and stamp.read_text() == fingerprint() and works(FOLDERS[kind])


def floors(requirements: str) -> list[str]:
    """Return each requirement, pinned to the lowest version that it allows."""
    lines = (line.partition("#")[0].strip() for line in requirements.splitlines())
    return [line.replace(">=", "==", 1) for line in lines if line]


def wanted(kind: str) -> list[str]:
    if kind == "app":
        return ["-e", "."]
    lowest = floors((ROOT / "requirements.txt").read_text(encoding="utf-8")) if kind == "floors" else []
    return ["-e", ".[dev]", *lowest]


def pip_settings(listing: str) -> dict[str, str]:
    """Return what `pip install` would obey, from the output of `pip config list`. Later sections outrank earlier."""
    return {
        name: ast.literal_eval(value)
        for section in ("global", "install", ":env:")
        for name, value in re.findall(rf"^{section}\.([\w-]+)=(.*)$", listing, re.MULTILINE)
    }


def uv_variables(settings: Mapping[str, str]) -> dict[str, str]:
    """Return the environment variables that make uv look where pip looks, and trust what pip trusts."""
    variables = {"UV_SYSTEM_CERTS": "1", "UV_INDEX_STRATEGY": "unsafe-best-match"}  # Both are pip's own behaviour.
    for name, variable in UV_VARIABLES.items():
        separator = "," if name == "find-links" else " "
        if value := separator.join(settings.get(name, "").split()):
            variables[variable] = value
    return variables


def find_pip(python: str) -> list[str]:
    """Return the command that runs pip for `python`. Borrowing this Python's is quicker than installing one."""
    own, borrowed = [python, "-m", "pip"], [sys.executable, "-m", "pip", "--python", python]
    for pip in (own, borrowed):
        if succeeds([*pip, "--version"], silent=True):
            return pip
    if succeeds([python, "-m", "ensurepip", "--default-pip"], silent=True):
        return own
    raise SystemExit("This Python has no pip. On Debian or Ubuntu, run: sudo apt install python3-venv")


def settings_for_uv(python: str, pip: list[str]) -> dict[str, str] | None:
    """Fetch uv if need be, and return pip's settings, which uv must obey. Return None if uv cannot be used."""
    listing = subprocess.run([*pip, "config", "list"], capture_output=True, text=True, errors="replace")
    settings = pip_settings(listing.stdout)
    if listing.returncode or "no-index" in settings:
        return None  # uv might go to an index that pip has been told to avoid.
    get_uv = [*pip, "install", "--quiet", "--no-compile", "--retries", "1", "--only-binary", ":all:", "uv"]
    return settings if succeeds([python, "-m", "uv", "--version"], silent=True) or succeeds(get_uv) else None


def install_with_uv(python: str, settings: Mapping[str, str], kind: str, *, pinned: bool, afresh: bool) -> bool:
    say("[3/3] Downloading and installing the libraries, about 250 MB.")
    options = ["--python", python]
    if afresh:
        options.append("--reinstall")
    if kind == "app":
        # An older wheel is better than a build that needs a compiler. Only GammaScope itself is built.
        options += ["--only-binary", ":all:", "--no-binary", "gammascope"]
    if pinned:
        # uv's option --constraint would replace the user's own constraints, where pip's adds to them.
        settings = {**settings, "constraint": f"{settings.get('constraint', '')} {PINS}"}
    return succeeds([python, "-m", "uv", "pip", "install", *options, "pip", *wanted(kind)], uv_variables(settings))


def install_with_pip(pip: list[str], kind: str, *, pinned: bool, afresh: bool) -> bool:
    say("[3/3] The quick installer, uv, could not do it here. Using pip, which takes a few minutes.")
    options = ["--no-compile", "--prefer-binary"]
    if afresh:
        options.append("--force-reinstall")
    if pinned:
        options += ["--constraint", PINS]
    if pinned and kind == "app":
        options += ["--only-binary", ":all:"]  # A pin with no wheel must fail at once, and not begin to compile.
    return succeeds([*pip, "install", *options, *wanted(kind)])


def install_libraries(kind: str, *, afresh: bool) -> bool:
    """Return whether it worked. Only the app may go without its pins: the tests are what vouches for them."""
    folder = FOLDERS[kind]
    python = python_in(folder)
    pip = find_pip(python)
    settings = settings_for_uv(python, pip)

    def attempt(*, pinned: bool) -> bool:
        if settings is not None and install_with_uv(python, settings, kind, pinned=pinned, afresh=afresh):
            return True
        return install_with_pip(pip, kind, pinned=pinned, afresh=afresh)

    if attempt(pinned=kind != "floors"):
        (folder / UNPINNED).unlink(missing_ok=True)
        return True
    if kind != "app":
        return False
    say("\nThe tested versions of the libraries could not be installed, for the reason above. Trying other versions.")
    (folder / UNPINNED).touch()
    return attempt(pinned=False)


def remedy(version: tuple[int, int], platform: str) -> str:
    """Return the likeliest cure for an installation that failed."""
    if platform == "win-arm64":
        return f"Some libraries are not made for Python on ARM: choose the 64-bit (x64) installer. {GET_PYTHON}"
    if version > NEWEST:
        return f"Some libraries may not be ready for Python {version[0]}.{version[1]}. {GET_PYTHON}"
    return "Check the internet connection and that 2 GB of disk are free, then start GammaScope again."


def create(folder: Path) -> None:
    if sys.version_info < OLDEST:
        needed, found = "{}.{}".format(*OLDEST), "{}.{}".format(*sys.version_info)
        raise SystemExit(
            f"GammaScope needs Python {needed} or later, and this is {found}. {GET_PYTHON}\n"
            "With make, name the Python to use: make PYTHON=python3.12 run"
        )
    say(f"[1/3] Making a private Python environment in {folder.relative_to(ROOT)}.")
    venv.create(folder, clear=True, symlinks=sys.platform != "win32")
    (folder / UNFINISHED).touch()


def install(kind: str) -> None:
    folder = FOLDERS[kind]
    say("Installing what GammaScope needs. This is done once, and needs the internet.")
    if (folder / UNFINISHED).exists() or not works(folder):
        create(folder)
    else:
        say(f"[1/3] Updating the environment in {folder.relative_to(ROOT)}.")
    # A library that was half copied can look installed, so after an interruption each is put in again.
    interrupted = (folder / UPDATING).exists()
    (folder / UPDATING).touch()
    for stamp in folder.glob("*-installed"):
        stamp.unlink()
    say("[2/3] Getting the installer.")
    if not install_libraries(kind, afresh=interrupted):
        advice = remedy(sys.version_info[:2], sysconfig.get_platform())
        if kind == "dev":
            advice += f" If a version in {PINS} is the cause, run: make pins"
        raise SystemExit(f"\nGammaScope could not be installed, for the reason above. {advice}")
    for marker in (UNFINISHED, UPDATING):
        (folder / marker).unlink(missing_ok=True)
    for satisfied in {kind, "app"}:
        (folder / f"{satisfied}-installed").write_text(fingerprint())


def take_lock(descriptor: int) -> bool:
    """Lock a file until this process ends, however that happens. Return False if another process holds it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


@contextlib.contextmanager
def one_at_a_time() -> Iterator[None]:
    """Hold the installation's lock, so that a second double-click waits for the first."""
    with (ROOT / ".venv.lock").open("a") as lock:
        if not take_lock(lock.fileno()):
            say("Another window is installing GammaScope. Waiting for it to finish.")
            while not take_lock(lock.fileno()):
                time.sleep(0.2)
        yield


def ensure_installed(kind: str) -> None:
    if is_installed(kind):
        return
    try:
        with one_at_a_time():
            if not is_installed(kind):
                install(kind)
    except OSError as error:
        raise SystemExit(
            f"GammaScope could not be installed in its folder: {error}. Move the folder to a place on this computer "
            "where you can save files, with 2 GB free, and start it again."
        ) from None
    except KeyboardInterrupt:
        raise SystemExit("\nStopped. Start GammaScope again to finish installing.") from None


def run(arguments: Sequence[str]) -> None:
    # -P keeps the current folder's own Python files from standing in for libraries.
    command = [python_in(FOLDERS["app"]), "-P", "-m", "sensitivity_app", *arguments]
    if (FOLDERS["app"] / UNPINNED).exists():
        say(
            "Some libraries are not the versions that GammaScope was tested with, which could not be installed here. "
            f"To try for those again, delete {FOLDERS['app']} and start GammaScope again."
        )
    if not {"report", "-h", "--help"} & set(arguments):
        say("Starting GammaScope. Keep this window open while you work; Ctrl-C stops it.")
    if sys.platform != "win32":
        os.execv(command[0], command)
    with contextlib.suppress(KeyboardInterrupt):
        raise SystemExit(subprocess.call(command))


def main(arguments: Sequence[str]) -> None:
    if not arguments or arguments[0] != "--install":
        ensure_installed("app")
        run(arguments)
    elif len(arguments) == 2 and arguments[1] in FOLDERS:
        ensure_installed(arguments[1])
    else:
        raise SystemExit(f"--install takes one of {', '.join(FOLDERS)}.")


if __name__ == "__main__":
    main(sys.argv[1:])
