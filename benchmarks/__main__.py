import sys

from benchmarks import core, files, matching, power

WORK = [
    core.constant,
    core.explorer_data,
    core.effects,
    files.reading,
    matching.optimal,
    matching.strength,
    power.simulation,
    power.formulas,
]
BENCHMARKS = {work.__name__: work for work in WORK}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        raise SystemExit(f"No benchmark is called {', '.join(unknown)}. Choose from {', '.join(BENCHMARKS)}.")
    print("| Work | Measured | Target | |\n|---|---|---|---|")
    for name in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[name]()
