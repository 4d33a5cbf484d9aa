import sys

from benchmarks import core, files

BENCHMARKS = {work.__name__: work for work in (core.constant, core.explorer_data, files.reading)}

if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    raise SystemExit(f"No benchmark is called {', '.join(unknown)}. Choose from {', '.join(BENCHMARKS)}.")
print("| Work | Measured | Target | |\n|---|---|---|---|")
for name in sys.argv[1:] or BENCHMARKS:
    BENCHMARKS[name]()
