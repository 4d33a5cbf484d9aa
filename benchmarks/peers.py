"""GammaScope beside R's packages, on the same inputs in the same run."""

import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import sensitivity_core as sc
from benchmarks.matching import match_pool, pool
from benchmarks.simulated import MODIFIERS, matched_table, study_of
from benchmarks.timing import alone, duration, report, seconds
from sensitivity_core.arrays import Floats


def _in_r(package: str, table: pd.DataFrame, *options: str) -> list[float]:
    """Empty, with a line that says so, if R or the package is absent."""
    with TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder) / "input.csv", index=False)
        command = ["Rscript", str(Path(__file__).with_name("peers.R")), package, str(path), *options]
        done = subprocess.run(command, capture_output=True, text=True) if shutil.which("Rscript") else None
    if done is None or done.returncode:
        cause = "R is absent" if done is None else " ".join(done.stderr.split())[:100]
        report(f"R's {package}", f"not run: {cause}. On Debian, install r-cran-{package.lower()}.")
        return []
    return [float(word) for word in done.stdout.split()]


def _beside(ours: float, theirs: list[float], peer: str) -> str:
    return f"{duration(ours)}" + (f"; {peer} {duration(theirs[0])}, {theirs[0] / ours:.3g}× as long" if theirs else "")


def _correlation() -> Floats:
    test = sc.Submax(study_of(matched_table(470)), sc.Huber(), MODIFIERS)
    return np.asarray(test._correlations(1, np.ones(1))[0])


def constant() -> None:
    correlation = _correlation()
    ours = seconds(lambda: sc.MaxNormal(correlation).critical_constant(), 101)
    theirs = _in_r("mvtnorm", pd.DataFrame(correlation), "timed")
    met = theirs[0] >= 100 * ours if theirs else None
    report("Critical constant, 7 comparisons", _beside(ours, theirs, "qmvnorm"), "100×", met)


def constant_error() -> None:
    """R takes many minutes over this."""
    correlation = _correlation()
    if theirs := _in_r("mvtnorm", pd.DataFrame(correlation), "precise"):
        error = abs(sc.MaxNormal(correlation).critical_constant() - theirs[0])
        report("Its error, against a far more precise qmvnorm", f"{error:.4f}", "0.002", error <= 0.002)


def tree() -> None:
    table = (
        matched_table(100_000)
        .query("treated == 1")[["y", *MODIFIERS]]
        .assign(y=lambda t: t.y * (1 + (t.sex == "male")))
    )
    study = sc.Study.from_differences(table, difference="y")
    report(
        "Tree, 100,000 pairs", _beside(seconds(lambda: sc.grow_tree(study, MODIFIERS)), _in_r("rpart", table), "rpart")
    )


def optimal() -> None:
    took, peak = alone(match_pool)
    measured = f"{peak:.2f} GB, " + _beside(took, _in_r("MatchIt", pool(), "mahalanobis"), "MatchIt's greedy match")
    report("Optimal match, 5,000 to 20,000, 8 covariates", measured, "5 s, 2 GB", took <= 5 and peak <= 2)


def registry() -> None:
    """MatchIt takes several minutes on the Mahalanobis distance."""
    for distance, theirs_is, factor in (("propensity", "glm", 5), ("mahalanobis", "mahalanobis", 1)):
        took, peak = alone(match_pool, 20_000, 200_000, distance)
        theirs = _in_r("MatchIt", pool(20_000, 200_000), theirs_is)
        measured = f"{peak:.2f} GB, " + _beside(took, theirs, "MatchIt's greedy match")
        met = theirs[0] >= factor * took if theirs else None
        report(f"Optimal match, 20,000 among 200,000, {distance}", measured, f"{factor}×", met)
