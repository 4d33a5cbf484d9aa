#!/bin/bash
# macOS: double-click this file to install GammaScope and open it.

fail() {
  printf '%s\n' "$@"
  echo "Press Return to close this window."
  read -r
  exit 1
}

start="$(dirname "$0")/launcher/start.py"
[ -f "$start" ] || fail "GammaScope's other files are not beside this one. Put it back in its folder, and use an alias."

for name in python3.14 python3.13 python3.12 python3.11 python3 python; do
  python=$(command -v "$name") || continue
  # Apple's own python3 is too old, and running it can bring up an offer of the developer tools.
  [[ $OSTYPE == darwin* && $python == /usr/bin/* ]] && continue
  "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' >/dev/null 2>&1 || continue
  "$python" "$start" "$@" || fail
  exit 0
done

fail "GammaScope needs Python 3.11 or later, and found none on this computer." \
  "Install Python 3.14 from python.org/downloads, then double-click this file again."
