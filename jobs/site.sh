# shellcheck shell=bash disable=SC2034
# Your cluster's settings, read by every job script. SDPMPI_SITE names another file to read after this one.

ACCOUNT=
PARTITION=
MODULES=()         # for `module load`, as in (gcc openmpi scalapack)
LAUNCHER=(mpirun)  # or (srun --mpi=pmix)
THREADS_PER_RANK=1 # unless a job has --cpus-per-task
PROGRAM=$SDPMPI_ROOT/build/sdpmpi

WARNING_SECONDS=180 # before the time limit, to save a checkpoint and requeue
