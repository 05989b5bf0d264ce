cmake_minimum_required(VERSION 3.18)
project(pyctrl LANGUAGES CXX)

option(PYCTRL_BINDINGS "Build the Python module" OFF)
option(PYCTRL_TESTS "Build the C++ tests" ON)
option(PYCTRL_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

if(PYCTRL_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1")  # Eigen's assertions stay on.
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()

find_package(Eigen3 3.3 REQUIRED NO_MODULE HINTS ${PYCTRL_EIGEN_PREFIX})

find_package(Threads REQUIRED)

add_library(pyctrl_core STATIC
  core_cpp/collision/collider.cpp
  core_cpp/collision/robot.cpp
  core_cpp/collision/sphere_tree.cpp
  core_cpp/density/pose_density.cpp
  core_cpp/density/relation.cpp
  core_cpp/geometry/body.cpp
  core_cpp/geometry/polygon.cpp
  core_cpp/geometry/solid.cpp
  core_cpp/kinematics/chain.cpp
  core_cpp/kinematics/closed_form.cpp
  core_cpp/motion/curve.cpp
  core_cpp/motion/grasps.cpp
  core_cpp/motion/move_planner.cpp
  core_cpp/motion/paths.cpp
  core_cpp/motion/timing.cpp
  core_cpp/published/lore.cpp
  core_cpp/published/tree_search.cpp
  core_cpp/registration/align.cpp
  core_cpp/registration/fpfh.cpp
  core_cpp/registration/patch.cpp
  core_cpp/search/abilities.cpp
  core_cpp/search/feasibility.cpp
  core_cpp/search/layout.cpp
  core_cpp/search/pattern.cpp
  core_cpp/search/problem.cpp
  core_cpp/search/proposals.cpp
  core_cpp/search/rehearsal.cpp
  core_cpp/search/sequence.cpp
  core_cpp/search/solve.cpp
  core_cpp/simd/dispatch.cpp)
target_include_directories(pyctrl_core PUBLIC core_cpp)
target_link_libraries(pyctrl_core PUBLIC Eigen3::Eigen Threads::Threads)
target_compile_options(pyctrl_core PRIVATE -Wall -Wextra -fno-math-errno)

# The kernels, once for each instruction set. The program chooses among them when it runs.
function(add_kernels name)
  add_library(${name} OBJECT core_cpp/simd/kernels.cpp)
  target_include_directories(${name} PRIVATE core_cpp)
  target_compile_definitions(${name} PRIVATE PYCTRL_KERNELS=${name})
  target_compile_options(${name} PRIVATE -Wall -Wextra -ffp-contract=fast ${ARGN})
  target_sources(pyctrl_core PRIVATE $<TARGET_OBJECTS:${name}>)
endfunction()
add_kernels(kBaseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_kernels(kAvx2 -mavx2 -mfma)
  target_compile_definitions(pyctrl_core PRIVATE PYCTRL_HAS_AVX2)
endif()

if(PYCTRL_BINDINGS)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS core_cpp/bindings/module.cpp core_cpp/bindings/robot.cpp
    core_cpp/bindings/registration.cpp core_cpp/bindings/search.cpp
    core_cpp/bindings/operators.cpp core_cpp/bindings/decisions.cpp
    core_cpp/bindings/relations.cpp)
  target_compile_options(_core PRIVATE -O1)
  target_link_libraries(_core PRIVATE pyctrl_core)
  set_target_properties(_core PROPERTIES UNITY_BUILD ON)
endif()

if(PYCTRL_TESTS)
  enable_testing()
  add_executable(core_tests core_cpp/tests/main.cpp core_cpp/tests/geometry_test.cpp
    core_cpp/tests/kernels_test.cpp core_cpp/tests/motion_test.cpp
    core_cpp/tests/registration_test.cpp core_cpp/tests/search_test.cpp)
  target_link_libraries(core_tests PRIVATE pyctrl_core)
  set_target_properties(core_tests PROPERTIES UNITY_BUILD ON)
  add_test(NAME core COMMAND core_tests)
endif()

add_subdirectory(core_cpp/operators)
add_subdirectory(core_cpp/decisions)
add_subdirectory(core_cpp/relations)

# Most of a build goes to the same headers and templates, so folders are compiled as one unit each.
function(compile_together name)
  foreach(folder ${ARGN})
    file(GLOB sources core_cpp/${folder}/*.cpp)
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${name})
  endforeach()
endfunction()
set_target_properties(pyctrl_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
compile_together(arm collision geometry kinematics motion registration)
compile_together(search density published search)
compile_together(decisions decisions)
