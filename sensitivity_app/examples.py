"""The bundled examples."""

from functools import cache

import msgspec
import pandas as pd

import sensitivity_core as sc
from sensitivity_app.locations import HOME
from sensitivity_app.settings import Settings
from sensitivity_core.errors import check_choice

DEFAULT = "nhefs-quit-smoking"


class Example(msgspec.Struct, frozen=True):
    title: str
    story: str
    source: str
    terms: str
    settings: Settings


@cache
def catalogue() -> dict[str, Example]:
    return msgspec.toml.decode((HOME / "datasets" / "examples.toml").read_bytes(), type=dict[str, Example])


def settings(name: str) -> Settings:
    check_choice("The example", name, catalogue())
    example = catalogue()[name]
    return msgspec.structs.replace(example.settings, title=example.title, example=name)


def table(name: str) -> pd.DataFrame:
    check_choice("The example", name, catalogue())
    return sc.read_table(HOME / "datasets" / f"{name}.csv")
