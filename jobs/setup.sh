#!/usr/bin/env bash
# Installs the Debian packages that are missing, then builds into build/ (or $SDPMPI_BUILD).
#
#   jobs/setup.sh [more packages] [-- more CMake arguments]
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${SDPMPI_BUILD:-$root/build}

packages=(build-essential cmake openmpi-bin libopenmpi-dev libopenblas-dev libscalapack-openmpi-dev
    libmumps-dev libsuitesparse-dev libmetis-dev zlib1g-dev libjansson-dev libmatio-dev libmpfr-dev)
while (($#)) && [[ $1 != -- ]]; do
    packages+=("$1")
    shift
done
(($#)) && shift

missing=()
if command -v dpkg-query >/dev/null; then
    for package in "${packages[@]}"; do
        state=$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null || true)
        [[ $state == installed* ]] || missing+=("$package")
    done
fi
if ((${#missing[@]})); then
    echo "Installing ${missing[*]}" >&2
    as_root=(env DEBIAN_FRONTEND=noninteractive)
    ((EUID == 0)) || as_root=(sudo "${as_root[@]}")
    "${as_root[@]}" apt-get update -qq >&2
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
fi

cmake -S "$root" -B "$build" --log-level=WARNING "$@" >/dev/null
cmake --build "$build" --parallel "$(nproc)" >"$build/build.log" 2>&1 || {
    cat "$build/build.log" >&2
    exit 1
}
