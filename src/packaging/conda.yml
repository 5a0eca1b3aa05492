# The compilers and libraries that build sdpmpi, for micromamba or conda. See docs/library.md.
channels: [conda-forge]
dependencies:
  - c-compiler
  - cxx-compiler
  - cmake
  - make
  - openmpi
  - openblas >=0.3.20
  - scalapack
  - mumps-mpi
  - suitesparse
  - metis
  - jansson
  - mpfr
  - gmp
  - zlib
  - libmatio
