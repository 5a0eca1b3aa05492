#!/usr/bin/env bash
# Solves a problem on this machine, with one rank for each core (or $RANKS), after building if needed.
#
#   jobs/local.sh [options] PROBLEM [SOLUTION]
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
"$root/jobs/setup.sh"
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
# Without -n, mpirun starts a rank on each core.
exec mpirun ${RANKS:+--oversubscribe -n "$RANKS"} "${SDPMPI_BUILD:-$root/build}/sdpmpi" "$@"
