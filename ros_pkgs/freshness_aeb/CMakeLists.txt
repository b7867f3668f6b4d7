cmake_minimum_required(VERSION 3.20)
project(freshness_aeb C)

include(../cargo.cmake)
install_cargo_executables(imu vision brake stage)
ament_package()
