#!/usr/bin/env bash
# Builds with other compilers and MPIs, each in a folder of its own. With each it runs the unit tests, checks the ranks'
# affinity, and solves on three ranks through the launcher, both stand-ins and Python.
#
#   tests/other_builds.sh [clang] [mpich] [conda]
#
# `mpich` is Debian's, without MUMPS, as Debian's is for its Open MPI. `conda` takes the current GCC, Open MPI, matio
# and all other libraries from conda-forge, and needs micromamba.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
(($#)) || set -- clang mpich conda
for_tests=(locales python3-numpy python3-pytest python3-scipy python3-h5py)

for kind; do
    export SDPMPI_BUILD=$root/build-$kind
    within=()
    left_out='^$'
    tests='_on_[0-9]+$|^any_mpi$'
    case $kind in
    clang)
        "$root/jobs/setup.sh" "${for_tests[@]}" clang -- -DSDPMPI_WERROR=ON -DCMAKE_C_COMPILER=clang \
            -DCMAKE_CXX_COMPILER=clang++
        left_out='^faults' # It is long, and depends on the MPI but not on the compiler.
        ;;
    mpich)
        "$root/jobs/setup.sh" "${for_tests[@]}" mpich libmpich-dev libscalapack-mpich-dev -- -DSDPMPI_MUMPS=OFF \
            -DMPI_C_COMPILER=/usr/bin/mpicc.mpich -DMPIEXEC_EXECUTABLE=/usr/bin/mpiexec.mpich
        within=(env "LD_PRELOAD=$SDPMPI_BUILD/tests/libyield_when_idle.so")
        ;;
    conda)
        prefix=$SDPMPI_BUILD/prefix
        [[ -d $prefix ]] || micromamba create --quiet --yes --prefix "$prefix" --file "$root/src/packaging/conda.yml"
        within=(micromamba run --prefix "$prefix")
        "${within[@]}" "$root/jobs/setup.sh" "${for_tests[@]}" -- -DSDPMPI_WERROR=ON -DCMAKE_PREFIX_PATH="$prefix"
        tests+='|^sedumi'
        ;;
    *) echo "usage: tests/other_builds.sh [clang] [mpich] [conda]" >&2 && exit 2 ;;
    esac
    (cd "$SDPMPI_BUILD" && "${within[@]}" ctest --parallel "$(nproc)" --output-on-failure --no-tests=error \
        --tests-regex "$tests" --exclude-regex "$left_out")
done
