# Finds the libraries, and names all that are missing at once.
# On a cluster, name its own with MPI_C_COMPILER, BLA_VENDOR, SCALAPACK_LIBRARIES and MUMPS_LIBRARIES.
set(missing_names "")
set(missing_packages "")

# The rest of the arguments are variables that must have been set.
macro(require name packages)
  foreach(variable ${ARGN})
    if(NOT ${variable})
      list(APPEND missing_names "${name}")
      list(APPEND missing_packages "${packages}")
      break()
    endif()
  endforeach()
endmacro()

find_package(MPI COMPONENTS C)
require(MPI "openmpi-bin libopenmpi-dev" MPI_C_FOUND)

include(CheckSymbolExists)
set(CMAKE_REQUIRED_LIBRARIES MPI::MPI_C)
if(MPI_C_FOUND)
  check_symbol_exists(OPEN_MPI mpi.h is_open_mpi)
endif()
unset(CMAKE_REQUIRED_LIBRARIES)
if(is_open_mpi OR NOT MPI_C_FOUND)
  set(mpi_suffix openmpi)
  set(other_mpi "^lib(mpich|mpifort|mpi\\.so\\.12)")
else()
  set(mpi_suffix mpich)
  set(other_mpi "^(ompi_|libmpi_mpifh)")
endif()

# A library for another MPI links without a word, and crashes when it is called. Its symbols give it away.
macro(find_library_for_mpi variable)
  if(NOT ${variable})
    find_library(${variable} NAMES ${ARGN} NAMES_PER_DIR)
    if(${variable})
      file(STRINGS ${${variable}} foreign REGEX "${other_mpi}" LIMIT_COUNT 1)
      if(foreign)
        message(NOTICE "${${variable}} is built for another MPI")
        unset(${variable} CACHE)
      endif()
    endif()
  endif()
endmacro()

find_package(ZLIB)
require(zlib zlib1g-dev ZLIB_FOUND)

if(NOT DEFINED BLA_VENDOR AND NOT DEFINED ENV{BLA_VENDOR})
  set(BLA_VENDOR OpenBLAS)
  find_package(LAPACK QUIET)
  unset(BLA_VENDOR)
endif()
if(NOT LAPACK_FOUND)
  find_package(LAPACK)
endif()
require(LAPACK libopenblas-dev LAPACK_FOUND)

find_library_for_mpi(SCALAPACK_LIBRARIES scalapack-${mpi_suffix} scalapack)
require(ScaLAPACK libscalapack-${mpi_suffix}-dev SCALAPACK_LIBRARIES)

# The C library has iconv, but GNU's own header comes first wherever that is installed.
find_library(ICONV_LIBRARY iconv)

find_path(JANSSON_INCLUDE_DIR jansson.h)
find_library(JANSSON_LIBRARY jansson)
require(Jansson libjansson-dev JANSSON_INCLUDE_DIR JANSSON_LIBRARY)

find_path(MPFR_INCLUDE_DIR mpfr.h)
find_library(MPFR_LIBRARY mpfr)
find_library(GMP_LIBRARY gmp)
require(MPFR libmpfr-dev MPFR_INCLUDE_DIR MPFR_LIBRARY GMP_LIBRARY)

if(SDPMPI_MUMPS)
  find_path(MUMPS_INCLUDE_DIR dmumps_c.h)
  find_library_for_mpi(MUMPS_LIBRARIES dmumps)
  require("MUMPS (or set SDPMPI_MUMPS=OFF)" libmumps-dev MUMPS_INCLUDE_DIR MUMPS_LIBRARIES)
else()
  set(MUMPS_LIBRARIES "")
endif()

find_path(CHOLMOD_INCLUDE_DIR cholmod.h PATH_SUFFIXES suitesparse)
find_library(CHOLMOD_LIBRARY cholmod)
find_library(SPQR_LIBRARY spqr)
require(SuiteSparse libsuitesparse-dev CHOLMOD_INCLUDE_DIR CHOLMOD_LIBRARY SPQR_LIBRARY)

find_path(METIS_INCLUDE_DIR metis.h)
find_library(METIS_LIBRARY metis)
require(METIS libmetis-dev METIS_INCLUDE_DIR METIS_LIBRARY)

# C++ has had a quick way to print numbers since GCC 11 and LLVM 14.
include(CheckLanguage)
check_language(CXX)
if(CMAKE_CXX_COMPILER)
  enable_language(CXX)
  try_compile(has_to_chars ${PROJECT_BINARY_DIR}/to_chars ${PROJECT_SOURCE_DIR}/src/io/text/digits.cpp
              CMAKE_FLAGS -DINCLUDE_DIRECTORIES=${PROJECT_SOURCE_DIR}/src LINK_OPTIONS -shared
              COMPILE_DEFINITIONS -fPIC CXX_STANDARD 17)
endif()

set(has_matio OFF)
if(SDPMPI_MATIO)
  find_path(MATIO_INCLUDE_DIR matio.h)
  find_library(MATIO_LIBRARY matio)
  if(MATIO_INCLUDE_DIR AND MATIO_LIBRARY)
    set(has_matio ON)
  else()
    message(STATUS "Without matio (libmatio-dev), MATLAB files will be refused")
  endif()
endif()

if(missing_names)
  list(JOIN missing_names ", " missing_names)
  list(JOIN missing_packages " " missing_packages)
  message(FATAL_ERROR "sdpmpi needs ${missing_names}. On a cluster, load their modules. On Debian or Ubuntu:\n"
                      "  apt install ${missing_packages}")
endif()
