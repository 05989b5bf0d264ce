target_sources(pyctrl_core PRIVATE cases.cpp clause.cpp grow.cpp improve.cpp learn.cpp lfit.cpp
  log.cpp published.cpp score.cpp tally.cpp)
