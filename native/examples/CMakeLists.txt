# Also a project of its own, which shows how to use an installed Penstock.
cmake_minimum_required(VERSION 3.22)
project(PenstockExamples LANGUAGES C CXX)
enable_testing()

if(NOT TARGET Penstock::penstock)
    find_package(Penstock 0.1 REQUIRED)
endif()

add_executable(decide decide.c)
target_link_libraries(decide PRIVATE Penstock::penstock)
add_test(NAME c_example COMMAND decide "${PROJECT_SOURCE_DIR}/reservoir.sof.json")

add_executable(replay replay.cpp)
target_compile_features(replay PRIVATE cxx_std_17)
target_link_libraries(replay PRIVATE Penstock::penstock)
add_test(NAME cpp_example COMMAND replay "${PROJECT_SOURCE_DIR}/reservoir.sof.json" reservoir.policy)
