#!/usr/bin/env bash
# Fill deploy/wheels with all that the image installs, so that building it needs no network.
# Usage: deploy/download-wheels.sh [PYTHON]
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# A system's Python may have no pip of its own.
"${1:-python3}" -m venv "$work/venv"
"$work/venv/bin/python" deploy/requirements.py pyproject.toml >"$work/requirements.txt"

# The wheels are for the image (Python 3.11, glibc 2.36), whatever this machine runs.
machine=$(uname -m | sed s/arm64/aarch64/)
platforms=(--platform "manylinux2014_$machine")
for glibc in $(seq 17 36); do
    platforms+=(--platform "manylinux_2_${glibc}_$machine")
done

echo "Downloading wheels into deploy/wheels."
"$work/venv/bin/pip" download --quiet --disable-pip-version-check --dest deploy/wheels \
    --only-binary :all: --python-version 3.11 "${platforms[@]}" \
    --constraint constraints.txt --requirement "$work/requirements.txt"
