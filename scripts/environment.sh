# The other scripts source this. It makes .venv, and installs what Qt and Xvfb need on Debian.

cd "$(dirname "${BASH_SOURCE[0]}")/.."
# uv compiles no bytecode, so each import would have to compile its module again.
unset PYTHONDONTWRITEBYTECODE

# Installs those of the given Debian packages that are missing.
need_packages() {
    command -v dpkg-query >/dev/null || return 0
    local package missing=() as_root=()
    for package in "$@"; do
        dpkg-query -W -f '${db:Status-Status}\n' "$package" "${package}t64" 2>/dev/null |
            grep -x installed >/dev/null || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing system packages: ${missing[*]}"
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Installs the project with the given extras, unless that is done and pyproject.toml is unchanged.
need_python_packages() {
    if [ ! -x .venv/bin/uv ]; then
        python3 -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed.")'
        python3 -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
        python3 -m venv .venv
        .venv/bin/pip install --quiet uv
    fi
    if ! cmp -s pyproject.toml ".venv/installed-$1"; then
        echo "Installing napari-nlfilters[$1] into .venv"
        .venv/bin/uv pip install --quiet --python .venv --editable ".[$1]"
        cp pyproject.toml ".venv/installed-$1"
    fi
    export PATH="$PWD/.venv/bin:$PATH"
}

with_virtual_display() {
    if [ "$(uname)" = Linux ]; then
        QT_QPA_PLATFORM=xcb xvfb-run --auto-servernum --server-args='-screen 0 1366x768x24' "$@"
    else
        "$@"
    fi
}

need_packages xvfb xauth libgl1 libegl1 libgl1-mesa-dri libglib2.0-0 libdbus-1-3 libfontconfig1 \
    fonts-dejavu-core libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 \
    libxcb-keysyms1 libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xinerama0 \
    libxcb-xfixes0 libx11-xcb1
