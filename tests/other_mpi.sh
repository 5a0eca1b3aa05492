#!/usr/bin/env bash
# Builds with Debian's MPICH, and with Open MPI 5 from conda-forge, which takes micromamba. With each it runs the unit
# tests, and solves on three ranks through the launcher, both stand-ins and Python. MUMPS is left out, as Debian's is
# for its own Open MPI.
#
#   tests/other_mpi.sh [mpich] [openmpi5]
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
(($#)) || set -- mpich openmpi5

for mpi; do
    export SDPMPI_BUILD=$root/build-$mpi
    case $mpi in
    mpich)
        preload=$SDPMPI_BUILD/tests/libyield_when_idle.so
        packages=(mpich libmpich-dev libscalapack-mpich-dev)
        compiler=/usr/bin/mpicc.mpich launcher=/usr/bin/mpiexec.mpich scalapack=scalapack-mpich
        ;;
    openmpi5)
        packages=() preload=
        prefix=$SDPMPI_BUILD/mpi
        compiler=$prefix/bin/mpicc launcher=$prefix/bin/mpiexec scalapack=$prefix/lib/libscalapack.so
        [[ -d $prefix ]] || micromamba create --quiet --yes --prefix "$prefix" --channel conda-forge openmpi=5 scalapack
        export OMPI_CC=cc
        ;;
    *) echo "usage: tests/other_mpi.sh [mpich] [openmpi5]" >&2 && exit 2 ;;
    esac
    "$root/jobs/setup.sh" "${packages[@]}" locales python3-numpy python3-pytest -- -DSDPMPI_MUMPS=OFF \
        -DMPI_C_COMPILER="$compiler" -DMPIEXEC_EXECUTABLE="$launcher" -DSCALAPACK_LIBRARIES="$scalapack"
    (cd "$SDPMPI_BUILD" && LD_PRELOAD=$preload ctest --parallel "$(nproc)" --output-on-failure --no-tests=error \
        --tests-regex '_on_[0-9]+$|^any_mpi$')
done
