#!/usr/bin/env bash
# Checks that the versions which an installer picks for each extra have wheels for each system.
set -eu
source "$(dirname "$0")/environment.sh"
need_python_packages all,test

# Usage: check PLATFORM PYTHON EXTRA...
check() {
    local resolve=(uv pip compile --quiet --python-platform "$1" --python-version "$2") extra picked
    for extra in "${@:3}"; do
        picked=$("${resolve[@]}" --extra "$extra" pyproject.toml)
        "${resolve[@]}" --only-binary :all: --no-deps - <<<"$picked" >/dev/null ||
            { echo "The extra $extra lacks a wheel for Python $2 on $1."; exit 1; }
    done
}

# The extra "all" includes "formats" and "pdf".
for python in 3.11 3.14; do
    check x86_64-manylinux_2_34 $python all cluster cuda12 cuda13
    check x86_64-pc-windows-msvc $python all cluster cuda12 cuda13
    MACOSX_DEPLOYMENT_TARGET=14.0 check aarch64-apple-darwin $python all cluster
done
for python in 3.11 3.13; do
    MACOSX_DEPLOYMENT_TARGET=15.0 check x86_64-apple-darwin $python all cluster
done
echo "Each extra has wheels for each system."
