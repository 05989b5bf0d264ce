target_sources(pyctrl_core PRIVATE descriptor.cpp)
if(PYCTRL_TESTS)
  target_sources(core_tests PRIVATE descriptor_test.cpp)
endif()
