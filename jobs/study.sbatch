#!/usr/bin/env bash
#SBATCH --job-name=sdpmpi-study
# A scaling study on 1, 2, 4, ... of the job's tasks. Submit it with one of:
#   jobs/submit.sh --ntasks=64 strong FOLDER PROBLEM [options]
#   jobs/submit.sh --ntasks=64 weak FOLDER SHAPE SIZE [options]
set -euo pipefail
# shellcheck source=jobs/common.sh
source "${SDPMPI_ROOT:?submit this with jobs/submit.sh}/jobs/common.sh"
read_allocation
MOST_RANKS=$tasks exec "$SDPMPI_ROOT/jobs/study.sh" "$@"
