target_sources(pyctrl_core PRIVATE cases.cpp clause.cpp grow.cpp improve.cpp learn.cpp lfit.cpp
  log.cpp published.cpp score.cpp tally.cpp)
if(PYCTRL_TESTS)
  target_sources(core_tests PRIVATE ../tests/operators_test.cpp)
endif()
