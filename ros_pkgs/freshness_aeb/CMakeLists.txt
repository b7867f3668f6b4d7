cmake_minimum_required(VERSION 3.20)
project(freshness_aeb C)

include(../cargo.cmake)
find_package(ament_cmake_python REQUIRED)

install_cargo_executables(imu vision brake stack stage gazebo_bridge)
ament_python_install_package(${PROJECT_NAME})
# The plugin is installed as source, so that building this package needs no Gazebo.
install(DIRECTORY gazebo_plugin scenarios "${FRESHNESS_ROOT}/config" DESTINATION share/${PROJECT_NAME})
ament_package()
