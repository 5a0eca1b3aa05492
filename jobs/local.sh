#!/usr/bin/env bash
# Solves a problem on this machine, with one rank for each core (or $RANKS), after building if needed.
#
#   jobs/local.sh [options] PROBLEM [SOLUTION]
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
"$root/jobs/setup.sh"
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
# Without -n, mpirun starts a rank on each core.
exec mpirun ${RANKS:+-n "$RANKS"} "${SDPMPI_BUILD:-$root/build}/sdpmpi" "$@"
