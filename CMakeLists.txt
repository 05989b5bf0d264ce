cmake_minimum_required(VERSION 3.18)
project(pyctrl LANGUAGES CXX)

option(PYCTRL_BINDINGS "Build the Python module" OFF)
option(PYCTRL_TESTS "Build the C++ tests" ON)
option(PYCTRL_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

if(PYCTRL_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1")  # Eigen's assertions stay on.
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()

find_package(Eigen3 3.3 REQUIRED NO_MODULE HINTS ${PYCTRL_EIGEN_PREFIX})

add_library(pyctrl_core STATIC
  core_cpp/collision/collider.cpp
  core_cpp/density/pair_density.cpp
  core_cpp/geometry/body.cpp
  core_cpp/geometry/polygon.cpp
  core_cpp/geometry/solid.cpp
  core_cpp/kinematics/chain.cpp
  core_cpp/motion/grasps.cpp
  core_cpp/motion/move_planner.cpp
  core_cpp/motion/paths.cpp
  core_cpp/motion/timing.cpp
  core_cpp/search/feasibility.cpp
  core_cpp/search/solve.cpp
  core_cpp/search/tree_search.cpp
  core_cpp/search/votes.cpp)
target_include_directories(pyctrl_core PUBLIC core_cpp)
target_link_libraries(pyctrl_core PUBLIC Eigen3::Eigen)
target_compile_options(pyctrl_core PRIVATE -Wall -Wextra)
target_precompile_headers(pyctrl_core PRIVATE <Eigen/Geometry> <random> <vector>)

if(PYCTRL_BINDINGS)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS core_cpp/bindings/module.cpp)
  target_link_libraries(_core PRIVATE pyctrl_core)
endif()

if(PYCTRL_TESTS)
  enable_testing()
  add_executable(core_tests core_cpp/tests/main.cpp core_cpp/tests/geometry_test.cpp
    core_cpp/tests/motion_test.cpp core_cpp/tests/search_test.cpp)
  target_link_libraries(core_tests PRIVATE pyctrl_core)
  add_test(NAME core COMMAND core_tests)
endif()
