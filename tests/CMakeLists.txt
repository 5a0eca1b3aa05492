set(environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe PRTE_MCA_hwloc_default_binding_policy=none
    PYTHONDONTWRITEBYTECODE=1 SDPMPI_BUILD=${PROJECT_BINARY_DIR} MPIEXEC=${MPIEXEC_EXECUTABLE}
    MPICC=${MPI_C_COMPILER})
if(SDPMPI_SANITIZE)
  # Open MPI leaks from modules that are unloaded before the report, where no suppression can name them.
  # The allocation tests count this project's own leaks instead.
  list(APPEND environment ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 SDPMPI_SANITIZED=1)
endif()

set(on_own_core ${CMAKE_CURRENT_SOURCE_DIR}/on_own_core.sh)

add_library(harness OBJECT unit/harness.c unit/sample.c)
target_link_libraries(harness PUBLIC sdpmpi_objects)

function(add_unit_runs name)
  foreach(ranks ${ARGN})
    add_test(NAME ${name}_on_${ranks}
             COMMAND ${on_own_core} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:test_${name}>)
    set_tests_properties(${name}_on_${ranks} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 300)
  endforeach()
endfunction()

function(unit_test name)
  cmake_parse_arguments(PARSE_ARGV 1 test "" "" "RANKS")
  add_executable(test_${name} unit/test_${name}.c)
  target_link_libraries(test_${name} PRIVATE harness sdpmpi_objects)
  add_unit_runs(${name} ${test_RANKS})
endfunction()

unit_test(index_set RANKS 1 4)
unit_test(dense RANKS 1 6)
unit_test(ownership RANKS 1)
unit_test(cones RANKS 1 3 4)
unit_test(schur RANKS 1 2 3 8)
unit_test(sparse_slack RANKS 1 3)
unit_test(definite RANKS 1 3 8)
unit_test(shared_factor RANKS 1 2 7)
unit_test(verify RANKS 1 3)
unit_test(presolve_steps RANKS 1 3)
unit_test(precise RANKS 1 3 4)
unit_test(policy RANKS 1)
unit_test(pace RANKS 1)
unit_test(fields RANKS 1)
unit_test(api RANKS 4)
unit_test(faults RANKS 2)
if(SDPMPI_MUMPS)
  unit_test(mumps RANKS 2)
  target_include_directories(test_mumps SYSTEM PRIVATE ${MUMPS_INCLUDE_DIR})
  target_link_options(test_mumps PRIVATE LINKER:--wrap=dmumps_c)
endif()
target_link_options(test_faults PRIVATE LINKER:--wrap=calloc,--wrap=realloc,--wrap=free)

# A machine may have no locale with a decimal comma, so one is made from the sources in Debian's `locales`.
add_test(NAME make_locale COMMAND localedef -i de_DE -f ISO-8859-1 ./de_DE.ISO-8859-1)
set_tests_properties(make_locale PROPERTIES FIXTURES_SETUP comma_locale)
unit_test(locale RANKS 1)
set_tests_properties(locale_on_1 PROPERTIES FIXTURES_REQUIRED comma_locale
                     ENVIRONMENT "${environment};LOCPATH=${CMAKE_CURRENT_BINARY_DIR}")

add_library(yield_when_idle MODULE yield_when_idle.c)
target_link_libraries(yield_when_idle PRIVATE ${CMAKE_DL_LIBS})

# Built only so that the linters see it; fuzz/run.sh links it.
add_library(fuzz_reader OBJECT fuzz/fuzz_reader.c)
target_link_libraries(fuzz_reader PRIVATE sdpmpi_settings)

file(GLOB_RECURSE base_sources ../src/base/*.c)
add_executable(test_base unit/test_base.c unit/harness.c ${base_sources})
target_compile_definitions(test_base PRIVATE COMM_CHUNK_BYTES=256 COMM_PARTNERS_AT_ONCE=1)
target_link_libraries(test_base PRIVATE sdpmpi_settings)
add_unit_runs(base 3)

# Debian's own Python is the one that sees Debian's numpy and pytest.
find_program(SDPMPI_PYTHON python3 HINTS /usr/bin)
file(GLOB scripts CONFIGURE_DEPENDS test_*.py)
foreach(script ${scripts})
  get_filename_component(name ${script} NAME_WE)
  string(REPLACE test_ "" name ${name})
  add_test(NAME ${name} COMMAND ${on_own_core} ${SDPMPI_PYTHON} -m pytest -q -p no:cacheprovider ${script})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 900)
  if(name MATCHES "^tools_") # these test what surrounds the solver, and gain nothing from sanitizers
    set_tests_properties(${name} PROPERTIES LABELS tools)
  endif()
endforeach()

if(SDPMPI_SANITIZE) # Python has no sanitizer of its own
  execute_process(COMMAND ${CMAKE_C_COMPILER} -print-file-name=libasan.so OUTPUT_VARIABLE runtime
                  OUTPUT_STRIP_TRAILING_WHITESPACE)
  set_property(TEST python any_mpi callers APPEND PROPERTY ENVIRONMENT "LD_PRELOAD=${runtime} libstdc++.so.6")
endif()

# Small problems again, with b and y spread over the ranks as those of large ones are.
add_executable(tiny_ranges ../src/cli/main.c $<TARGET_OBJECTS:sdpmpi_launch> ../src/base/comm/range.c
               "$<FILTER:$<TARGET_OBJECTS:sdpmpi_objects>,EXCLUDE,/range\\.c>")
target_compile_definitions(tiny_ranges PRIVATE LEAST_RANGE=2)
target_link_libraries(tiny_ranges PRIVATE $<TARGET_PROPERTY:sdpmpi_objects,INTERFACE_LINK_LIBRARIES> sdpmpi_settings)
add_test(NAME tiny_ranges COMMAND ${on_own_core} ${SDPMPI_PYTHON} -m pytest -q -p no:cacheprovider
         ${CMAKE_CURRENT_SOURCE_DIR}/test_fallbacks.py ${CMAKE_CURRENT_SOURCE_DIR}/test_compatibility.py
         ${CMAKE_CURRENT_SOURCE_DIR}/test_splitting.py ${CMAKE_CURRENT_SOURCE_DIR}/test_low_rank.py
         -k "not trial and not observers and not default_method and not awkward_problems and not does_not_fit")
set_tests_properties(tiny_ranges PROPERTIES ENVIRONMENT "${environment};SDPMPI_PROGRAM=tests/tiny_ranges" TIMEOUT 900)
