cmake_minimum_required(VERSION 3.20)
project(freshness_ros C)

include(../cargo.cmake)
ament_package()
