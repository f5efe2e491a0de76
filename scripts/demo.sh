#!/usr/bin/env bash
# Sets up if need be, then simulates a 1H spectrum, phases it and draws it, all in demo/.
set -euo pipefail
cd "$(dirname "$0")/.."
bash scripts/setup.sh
.venv/bin/phasenet simulate -o demo/fids --count 1 --family small_molecule --points 32768 \
    --seed 9 --overwrite
.venv/bin/phasenet predict demo/fids/0000.npz -o demo/phased.npz --plot --overwrite
echo "The true angles are in demo/fids/labels.csv, and the picture is demo/phased.png."
