"""constraints.txt agrees with the requirements. If not, run `make pins`."""

import re
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]


def requirements_in(name):
    lines = (line.partition("#")[0].strip() for line in (ROOT / name).read_text(encoding="utf-8").splitlines())
    return [Requirement(line) for line in lines if line]


def applies(requirement, **environment):
    return requirement.marker is None or requirement.marker.evaluate(environment)


def unmet(requirements, **environment):
    """Return those that apply in this environment, and have no pin there or a pin that they forbid."""
    pins = {pin.name: str(pin.specifier)[2:] for pin in PINS if applies(pin, **environment)}
    return [
        str(wanted)
        for wanted in requirements
        if applies(wanted, **environment)
        and ((name := canonicalize_name(wanted.name)) not in pins or pins[name] not in wanted.specifier)
    ]


PINS = requirements_in("constraints.txt")


@pytest.mark.parametrize("platform", ["linux", "darwin", "win32"])
@pytest.mark.parametrize("python", ["3.11", "3.14", "3.15"])
def test_every_requirement_and_extra_has_a_pin_that_satisfies_it(python, platform):
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["optional-dependencies"]
    wanted = requirements_in("requirements.txt") + [Requirement(line) for extra in extras.values() for line in extra]
    assert unmet(wanted, python_version=python, python_full_version=f"{python}.0", sys_platform=platform) == []


def test_what_the_pinned_libraries_need_is_pinned_too():
    pinned = {(pin.name, str(pin.specifier)) for pin in PINS}
    libraries = [one for one in metadata.distributions() if (canonicalize_name(one.name), f"=={one.version}") in pinned]
    assert libraries and unmet([Requirement(line) for one in libraries for line in one.requires or []]) == []


def test_each_pin_is_one_public_version_and_names_no_place():
    assert [pin for pin in PINS if not re.fullmatch(r"==[\w.]+", str(pin.specifier))] == []
    assert not re.search(r"[/\\]", (ROOT / "constraints.txt").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["streamlit", "rdata"])
def test_a_library_whose_private_parts_are_used_is_held_to_its_pins_minor_version(name):
    (pin,) = (pin for pin in PINS if pin.name == name)
    (allowed,) = (wanted.specifier for wanted in requirements_in("requirements.txt") if wanted.name == name)
    major, minor = map(int, str(pin.specifier)[2:].split(".")[:2])
    assert f"{major}.{minor + 1}" not in allowed and f"{major}.{minor - 1}.99" not in allowed
