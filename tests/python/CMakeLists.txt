if(NOT TARGET gpkmd-python)
  add_test(NAME python COMMAND "${CMAKE_COMMAND}" -E echo "SKIPPED: built without the Python module")
  set_tests_properties(python PROPERTIES ${gpkmd_test_properties} LABELS unsanitized)
  return()
endif()

find_package(Python REQUIRED COMPONENTS Interpreter)
add_test(NAME python COMMAND Python::Interpreter -B -m pytest --quiet
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
set_tests_properties(python PROPERTIES TIMEOUT 600 LABELS unsanitized ENVIRONMENT
  "PYTHONPATH=${PROJECT_BINARY_DIR}/python;GPKMD_PROGRAM=$<TARGET_FILE:gpkmd-cli>")
