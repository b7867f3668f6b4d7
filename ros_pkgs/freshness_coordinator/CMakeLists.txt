cmake_minimum_required(VERSION 3.20)
project(freshness_coordinator)

include(../cargo.cmake)
install_cargo_executables()
ament_package()
