"""Each program's own files. The expected result is that of the table the file was written from."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from files import CLEAN, clean, long_result, sas7bdat, workbook

import sensitivity_core as sc
from sensitivity_core.files.options import ChoiceError


def for_r(table):
    return table.astype({"site": "category"})


WRITERS = {
    "xlsx": lambda table, path: path.write_bytes(workbook("openpyxl", data=table)),
    "xls": lambda table, path: path.write_bytes(workbook("xlwt", data=table)),
    "ods": lambda table, path: path.write_bytes(workbook("odf", data=table)),
    "dta": lambda table, path: table.to_stata(path, write_index=False, version=118),
    "old dta in single precision": lambda t, path: t.astype({"y": "float32"}).to_stata(path, write_index=False),
    "sav": lambda table, path: pyreadstat.write_sav(table, path),
    "zsav": lambda table, path: pyreadstat.write_sav(table, path, compress=True),
    "sas7bdat": lambda table, path: sas7bdat(table.drop(columns="site"), path),
    "xpt": lambda table, path: pyreadstat.write_xport(table, path, file_format_version=5),
    "rds": lambda table, path: rdata.write_rds(path, for_r(table)),
    "rda": lambda table, path: rdata.write_rda(path, {"matched": for_r(table), "note": "text"}),
    "parquet": lambda table, path: table.to_parquet(path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_clean_result_whatever_the_file_is_called(name, tmp_path):
    WRITERS[name](clean(), path := tmp_path / "data.csv")
    table = sc.read_table(path)
    assert long_result(table) == CLEAN
    assert name == "sas7bdat" or set(table["site"]) == {"Zürich", "Besançon"}


@pytest.mark.parametrize("name", ["xlsx", "ods", "dta", "sav", "sas7bdat", "rds", "parquet"])
def test_a_file_cut_short_is_refused(name, tmp_path):
    WRITERS[name](clean(), path := tmp_path / "data")
    with pytest.raises(sc.InputError):
        sc.read_table(path.read_bytes()[: path.stat().st_size // 2])


def test_a_sheet_or_an_object_is_chosen(tmp_path):
    rdata.write_rda(path := tmp_path / "two", {"all": for_r(clean().iloc[:10]), "matched": for_r(clean())})
    for source in (workbook("openpyxl", all=clean().iloc[:10], matched=clean()), path):
        with pytest.raises(ChoiceError) as asked:
            sc.read_table(source)
        assert asked.value.choices == ("all", "matched")
        assert long_result(sc.read_table(source, sheet="matched")) == CLEAN


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_value_labels_are_kept_and_their_codes_still_say_who_was_treated(write, tmp_path):
    write(clean(), path := tmp_path / "data", variable_value_labels={"z": {0: "smoked on", 1: "quit"}})
    table = sc.read_table(path)
    assert table.z[:2].tolist() == ["quit", "smoked on"]
    assert long_result(table) == long_result(table, treated=1) == long_result(table, treated="quit") == CLEAN


def test_each_formats_missing_codes_are_honoured(tmp_path):
    def first(value):
        table = clean().astype({"y": type(value) if isinstance(value, float) else object})
        table.loc[0, "y"] = value
        return table

    pyreadstat.write_sav(first(-99999.0), tmp_path / "spss", missing_ranges={"y": [-99999]})
    pyreadstat.write_dta(first("a"), tmp_path / "stata", missing_user_values={"y": ["a"]})
    sas7bdat(first(np.nan).drop(columns="site"), tmp_path / "sas")
    rdata.write_rds(tmp_path / "r", for_r(clean()).assign(set=lambda t: pd.array([None, *t.set[1:]], dtype="Int32")))
    for path in tmp_path.iterdir():
        assert long_result(sc.read_table(path)) == long_result(clean().iloc[2:]), path.name


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
def test_a_column_with_gaps_is_not_passed_over_for_a_shorter_codebook(engine):
    differences = pd.DataFrame({"gain": [1.5, np.nan, np.nan, 2, np.nan, -1]})
    codebook = pd.DataFrame({"name": list("abcd"), "meaning": list("wxyz")})
    with pytest.raises(ChoiceError, match="several sheets"):
        sc.read_table(workbook(engine, differences=differences, codebook=codebook))
