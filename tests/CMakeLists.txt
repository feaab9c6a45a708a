option(GPKMD_SLOW_TESTS "Run the tests tagged [slow] too" ON)
if(DEFINED ENV{GPKMD_TEST_DATA})
  set(outside_data "$ENV{GPKMD_TEST_DATA}")
else()
  get_filename_component(outside_data "${PROJECT_SOURCE_DIR}/../shared/data" ABSOLUTE)
endif()
set(GPKMD_TEST_DATA "${outside_data}" CACHE PATH
  "Other people's measurements; the tests that need them are skipped where they are absent")

gpkmd_require_catch2()
find_package(Python3 3.9 QUIET COMPONENTS Interpreter)

# What every test is registered with.
set(gpkmd_test_properties
  SKIP_REGULAR_EXPRESSION "SKIPPED:" ENVIRONMENT "GPKMD_TEST_DATA=${GPKMD_TEST_DATA}" TIMEOUT 600)

# gpkmd_add_tests(<folder> <library>...)
# Builds each *_test.cpp under tests/<folder> as test_<folder>, in one unit so that Eigen and
# Catch2 are compiled once. Its tests are named "<folder>:..." and run in the source root.
function(gpkmd_add_tests folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/tests/${folder}/*_test.cpp")
  if(NOT sources)
    return()
  endif()
  set(target test_${folder})
  gpkmd_add_program(${target} SOURCES ${sources} LIBRARIES ${ARGN} Catch2::Catch2WithMain)
  target_include_directories(${target} PRIVATE "${PROJECT_SOURCE_DIR}/tests")
  target_compile_definitions(${target} PRIVATE "GPKMD_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\"")
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  gpkmd_optimise_lightly(${target})
  if(NOT GPKMD_SLOW_TESTS)
    set(selection TEST_SPEC "~[slow]")
  endif()
  catch_discover_tests(${target} ${selection} TEST_PREFIX "${folder}:"
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" PROPERTIES ${gpkmd_test_properties})
endfunction()

# gpkmd_add_script_test(<name> <script.py> <argument>...)
function(gpkmd_add_script_test name script)
  if(Python3_Interpreter_FOUND)
    add_test(NAME "${name}"
      COMMAND Python3::Interpreter -B "${CMAKE_CURRENT_SOURCE_DIR}/${script}" ${ARGN}
      WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
  else()
    add_test(NAME "${name}" COMMAND "${CMAKE_COMMAND}" -E echo "SKIPPED: no Python 3.9 or later")
  endif()
  set_tests_properties("${name}" PROPERTIES ${gpkmd_test_properties})
endfunction()

file(GLOB folders CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" */*_test.cpp
  */*/*_test.cpp */CMakeLists.txt)
list(TRANSFORM folders REPLACE "/.*" "")
list(REMOVE_DUPLICATES folders)
foreach(folder IN LISTS folders)
  if(EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/${folder}/CMakeLists.txt")
    add_subdirectory(${folder})
  elseif(folder MATCHES "^(core|gp|io)$")
    gpkmd_add_tests(${folder} gpkmd_${folder})
  elseif(TARGET gpkmd_${folder})
    gpkmd_add_tests(${folder} gpkmd_${folder} gpkmd_io)
  else()
    gpkmd_add_tests(${folder} gpkmd_plot gpkmd_io)
  endif()
endforeach()
include(released/released.cmake)

# The tests of the library's own threads, once more under the label that ThreadSanitizer runs.
add_test(NAME "core: threads" COMMAND test_core "parallel_for*,a team does*")
set_tests_properties("core: threads" PROPERTIES LABELS threads)
add_dependencies(gpkmd-threaded test_core)
