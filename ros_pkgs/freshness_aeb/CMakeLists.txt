cmake_minimum_required(VERSION 3.20)
project(freshness_aeb C)

include(../cargo.cmake)
install_cargo_executables(imu vision brake stage gazebo_bridge)
ament_package()
