if(NOT TARGET gpkmd-cli)
  return()
endif()

foreach(topic IN ITEMS calls formats info limits ritz modes outputs track track_scale outside_data)
  gpkmd_add_script_test("cli: ${topic}" ${topic}_test.py $<TARGET_FILE:gpkmd-cli>)
endforeach()

if(TARGET gpkmd-mpi)
  gpkmd_add_script_test("cli: mpi" mpi_test.py $<TARGET_FILE:gpkmd-cli> $<TARGET_FILE:gpkmd-mpi>)
else()
  add_test(NAME "cli: mpi" COMMAND "${CMAKE_COMMAND}" -E echo "SKIPPED: built without MPI")
  set_tests_properties("cli: mpi" PROPERTIES ${gpkmd_test_properties})
endif()

gpkmd_add_program(test_cli SOURCES ordered_work_test.cpp LIBRARIES Catch2::Catch2WithMain)
target_include_directories(test_cli PRIVATE "${PROJECT_SOURCE_DIR}/tests")
add_test(NAME "cli: ordered work" COMMAND test_cli)
add_dependencies(gpkmd-threaded test_cli)

set_tests_properties("cli: track" "cli: ritz" "cli: ordered work" PROPERTIES LABELS threads)
# A sanitizer's own memory would swamp what the first three measure; the others are many long fits.
set_tests_properties("cli: formats" "cli: limits" "cli: track_scale" "cli: outside_data" "cli: mpi"
  PROPERTIES LABELS unsanitized)
