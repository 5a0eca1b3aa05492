cmake_minimum_required(VERSION 3.18)

file(STRINGS include/sdpmpi.h version_line REGEX "define SDPMPI_VERSION")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(sdpmpi VERSION ${version} LANGUAGES C
        DESCRIPTION "Interior-point solver for semidefinite and other symmetric cone programs, on MPI")

include(GNUInstallDirs)
string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
if(top_level AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
option(SDPMPI_TESTS "Build the tests" ${top_level})
option(SDPMPI_MUMPS "Use MUMPS, which must be built for the same MPI" ON)
option(SDPMPI_MATIO "Read MATLAB files, if matio is found" ON)
option(SDPMPI_WERROR "Treat compiler warnings as errors" OFF)
option(SDPMPI_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(src/packaging/dependencies.cmake)

add_library(sdpmpi_settings INTERFACE)
target_include_directories(sdpmpi_settings INTERFACE src include)
target_include_directories(sdpmpi_settings SYSTEM INTERFACE ${MPFR_INCLUDE_DIR})
target_compile_definitions(sdpmpi_settings INTERFACE _GNU_SOURCE HAS_MUMPS=$<BOOL:${SDPMPI_MUMPS}>)
if(NOT CMAKE_BUILD_TYPE) # as part of another project that sets none
  target_compile_options(sdpmpi_settings INTERFACE -O3)
endif()
# Ranks repeat small computations and must get the same bits, whatever their CPUs: so no fused multiply-adds.
target_compile_options(sdpmpi_settings INTERFACE -ffp-contract=off -fno-math-errno -fopenmp-simd -Wall -Wextra -Wpedantic
                       -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla $<$<BOOL:${SDPMPI_WERROR}>:-Werror>)
target_link_libraries(sdpmpi_settings INTERFACE MPI::MPI_C m)
if(SDPMPI_SANITIZE)
  target_compile_options(sdpmpi_settings INTERFACE -fsanitize=address,undefined -fno-sanitize-recover=all -g)
  target_link_options(sdpmpi_settings INTERFACE -fsanitize=address,undefined)
endif()

# The library's code, as objects that the tests link too.
file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS src/*.c)
list(FILTER library_sources EXCLUDE REGEX "/src/(cli|python/bridge)/[^/]*$")
if(NOT SDPMPI_MUMPS)
  list(FILTER library_sources EXCLUDE REGEX "mumps\\.c$")
endif()
if(has_to_chars)
  list(FILTER library_sources EXCLUDE REGEX "/digits_printf\\.c$")
endif()
if(has_matio)
  list(FILTER library_sources EXCLUDE REGEX "/sedumi_absent\\.c$")
  set_source_files_properties(src/io/sedumi/mat_file.c PROPERTIES INCLUDE_DIRECTORIES ${MATIO_INCLUDE_DIR})
else()
  list(FILTER library_sources EXCLUDE REGEX "/(mat_file|sedumi|sedumi_(cones|layout|solution))\\.c$")
endif()
add_library(sdpmpi_objects OBJECT ${library_sources})
target_include_directories(sdpmpi_objects SYSTEM PRIVATE ${JANSSON_INCLUDE_DIR} ${MUMPS_INCLUDE_DIR}
                           ${CHOLMOD_INCLUDE_DIR} ${METIS_INCLUDE_DIR})
target_link_libraries(sdpmpi_objects PUBLIC sdpmpi_settings ${MUMPS_LIBRARIES} ${SPQR_LIBRARY} ${CHOLMOD_LIBRARY}
                      ${METIS_LIBRARY} ${SCALAPACK_LIBRARIES} ${LAPACK_LIBRARIES} ZLIB::ZLIB ${JANSSON_LIBRARY}
                      ${MPFR_LIBRARY} ${GMP_LIBRARY} ${CMAKE_DL_LIBS})
if(ICONV_LIBRARY)
  target_link_libraries(sdpmpi_objects PUBLIC ${ICONV_LIBRARY})
endif()
if(has_matio)
  target_link_libraries(sdpmpi_objects PUBLIC ${MATIO_LIBRARY})
endif()
if(has_to_chars)
  add_library(sdpmpi_digits STATIC src/io/text/digits.cpp)
  target_include_directories(sdpmpi_digits PRIVATE src)
  target_compile_features(sdpmpi_digits PRIVATE cxx_std_17)
  target_compile_options(sdpmpi_digits PRIVATE -fvisibility=hidden -Wall -Wextra)
  target_link_libraries(sdpmpi_objects PUBLIC sdpmpi_digits)
endif()
# Only one rank computes each of these kernels' results.
set_source_files_properties(src/schur/assembly/matrix_formulas.c src/linalg/dense/tridiagonal.c
                            PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)

add_library(sdpmpi_library SHARED)
add_library(sdpmpi::sdpmpi ALIAS sdpmpi_library)
set_target_properties(sdpmpi_library PROPERTIES OUTPUT_NAME sdpmpi EXPORT_NAME sdpmpi VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR})
target_link_libraries(sdpmpi_library PRIVATE $<BUILD_INTERFACE:sdpmpi_objects> PUBLIC MPI::MPI_C)
target_include_directories(sdpmpi_library PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_options(sdpmpi_library PRIVATE LINKER:--version-script=${PROJECT_SOURCE_DIR}/src/api/exports.map)

# The same code with what the Python package calls beyond the public header. It is installed only into a wheel.
file(GLOB bridge_sources CONFIGURE_DEPENDS src/python/bridge/*.c)
add_library(sdpmpi_python MODULE ${bridge_sources} src/cli/environment.c)
target_link_libraries(sdpmpi_python PRIVATE sdpmpi_objects)
target_link_options(sdpmpi_python PRIVATE LINKER:--version-script=${PROJECT_SOURCE_DIR}/src/api/exports.map,-Bsymbolic)

add_library(sdpmpi_launch OBJECT src/cli/launch.c src/cli/display.c src/cli/environment.c src/cli/blas_pool.c)
target_link_libraries(sdpmpi_launch PUBLIC sdpmpi_settings sdpmpi_library)
add_executable(sdpmpi src/cli/main.c)
add_executable(sdpmpi_csdp src/cli/csdp.c src/cli/stand_in.c)
add_executable(sdpmpi_sdpa src/cli/sdpa.c src/cli/sdpa_report.c src/cli/stand_in.c src/io/output.c src/base/context.c)
target_link_libraries(sdpmpi PRIVATE sdpmpi_launch)
target_link_libraries(sdpmpi_sdpa PRIVATE ${MPFR_LIBRARY})
foreach(name csdp sdpa)
  target_link_libraries(sdpmpi_${name} PRIVATE sdpmpi_launch)
  set_target_properties(sdpmpi_${name} PROPERTIES OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY drop-in)
endforeach()

if(top_level)
  include(src/packaging/install.cmake)
endif()

if(SDPMPI_TESTS)
  add_executable(measure_kernels jobs/measure/kernels.c jobs/measure/precise_kernels.c)
  target_include_directories(measure_kernels SYSTEM PRIVATE ${CHOLMOD_INCLUDE_DIR})
  target_link_libraries(measure_kernels PRIVATE sdpmpi_objects)
  add_library(model_clock MODULE jobs/measure/model_clock.c jobs/measure/intercept.c)
  target_compile_definitions(model_clock PRIVATE _GNU_SOURCE)
  target_link_libraries(model_clock PRIVATE MPI::MPI_C ${CMAKE_DL_LIBS} m)
  add_subdirectory(examples)
  enable_testing()
  add_subdirectory(tests)
endif()
