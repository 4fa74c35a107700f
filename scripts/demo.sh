#!/usr/bin/env bash
# Usage: scripts/demo.sh [IMAGE]
set -eu
image=()
[ $# -eq 0 ] || image=("$(realpath "$1")")
source "$(dirname "$0")/environment.sh"
need_python_packages all

if [ "$(uname)" != Linux ] || [ -n "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]; then
    python scripts/demo.py "${image[@]}"
else
    echo "There is no display, so napari runs under Xvfb."
    with_virtual_display python scripts/demo.py "${image[@]}" --save-to demo-output
fi
