#!/usr/bin/env bash
# Installs what is missing, builds, and runs the tests. Arguments go to ctest: -R NAME picks tests.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
"$root/jobs/setup.sh" locales python3-numpy python3-pytest python3-scipy python3-h5py python3-mpi4py
cd "${SDPMPI_BUILD:-$root/build}"
ctest --output-on-failure --no-tests=error --parallel "$(nproc)" "$@"
