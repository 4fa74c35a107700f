#!/usr/bin/env bash
# Runs the vector kernels as aarch64 code under QEMU, on Debian. It installs nothing outside FOLDER.
# Usage: scripts/test_aarch64.sh FOLDER [PYTEST ARGUMENTS]
set -eu
mkdir -p "${1:?Name a folder for QEMU and the aarch64 packages.}"
folder=$(realpath "$1")
source "$(dirname "$0")/environment.sh"
need_python_packages all,test

# Unpacks Debian's packages for an architecture, with all that they depend on.
unpack() {
    local state=$folder/apt-$1 package
    mkdir -p "$state/lists/partial" "$state/archives/partial"
    touch "$state/status"
    local apt=(apt-get -qq -o "APT::Architecture=$1" -o "APT::Architectures=$1" -o "Dir::State=$state"
        -o "Dir::State::status=$state/status" -o "Dir::Cache=$state" -o Debug::NoLocking=1
        -o APT::Sandbox::User="$(id -un)")
    "${apt[@]}" update
    "${apt[@]}" install -y --download-only --no-install-recommends "${@:2}"
    for package in "$state"/archives/*.deb; do dpkg -x "$package" "$folder/$1"; done
}

host=$(dpkg --print-architecture)
[ -d "$folder/$host" ] || unpack "$host" qemu-user-static
[ -d "$folder/arm64" ] || unpack arm64 python3 libstdc++6
python=$(realpath "$folder/arm64/usr/bin/python3")
uv pip install --quiet --python-platform aarch64-manylinux_2_28 --python-version "${python##*python}" \
    --target "$folder/wheels" numba numpy scipy lazy-loader platformdirs hypothesis pytest

[ $# -gt 1 ] || set -- "$1" tests/operations/test_vector_widths.py
PYTHONPATH="src:$folder/wheels" NUMBA_CPU_NAME=neoverse-n1 NUMBA_CPU_FEATURES=+neon \
    "$folder/$host/usr/bin/qemu-aarch64-static" -L "$folder/arm64" "$python" \
    -m pytest -q -o filterwarnings=error "${@:2}"
