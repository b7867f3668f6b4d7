# `./dev` builds this against the Gazebo that it uses. colcon does not, so it needs no Gazebo.
cmake_minimum_required(VERSION 3.20)
project(freshness_vehicle C CXX)

# ROS 2 Jazzy's own Gazebo is found through this package.
find_package(gz_sim_vendor QUIET)
# Ray casts came with 8.9.
find_package(gz-sim8 8.9 REQUIRED)

add_library(freshness_vehicle MODULE vehicle.cpp)
target_compile_features(freshness_vehicle PRIVATE cxx_std_17)
target_compile_options(freshness_vehicle PRIVATE -Wall -Wextra -Werror)
target_link_libraries(freshness_vehicle PRIVATE gz-sim8::core)
install(TARGETS freshness_vehicle DESTINATION .)
