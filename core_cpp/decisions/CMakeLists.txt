target_sources(pyctrl_core PRIVATE decide.cpp dynamics.cpp goals.cpp graph.cpp grounding.cpp
  prospects.cpp relaxation.cpp rewards.cpp routes.cpp)
if(PYCTRL_TESTS)
  target_sources(core_tests PRIVATE decisions_test.cpp)
endif()
