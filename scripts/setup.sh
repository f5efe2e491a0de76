#!/usr/bin/env bash
# Makes .venv in the checkout, with phasenet and the tested versions of what it needs.
set -euo pipefail
cd "$(dirname "$0")/.."
python=${PYTHON:-python3}
wanted=$(cat pyproject.toml constraints.txt | cksum)
[ "$(cat .venv/installed 2>/dev/null)" = "$wanted" ] && exit

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "phasenet needs Python 3.11 or later; set PYTHON to one." >&2
    exit 1
fi
echo "Installing into .venv; this takes a few minutes, once."
"$python" -m venv .venv
.venv/bin/python -m pip install --quiet --no-compile --constraint constraints.txt --editable '.[dev]'
echo "$wanted" > .venv/installed
