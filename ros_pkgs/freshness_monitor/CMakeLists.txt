cmake_minimum_required(VERSION 3.20)
project(freshness_monitor C)

include(../cargo.cmake)
install_cargo_executables(freshness_monitor freshness_listen)
ament_package()
