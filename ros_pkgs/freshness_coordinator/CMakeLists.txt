cmake_minimum_required(VERSION 3.20)
project(freshness_coordinator C)

include(../cargo.cmake)
install_cargo_executables(freshness_coordinator)
ament_package()
