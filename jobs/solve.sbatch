#!/usr/bin/env bash
#SBATCH --job-name=sdpmpi
#SBATCH --requeue
#SBATCH --open-mode=append
# One problem. Submit it with: jobs/submit.sh --ntasks=64 solve PROBLEM [options]
set -euo pipefail
# shellcheck source=jobs/common.sh
source "${SDPMPI_ROOT:?submit this with jobs/submit.sh}/jobs/common.sh"
solve_and_requeue "$@"
