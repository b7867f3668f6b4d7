cmake_minimum_required(VERSION 3.20)
project(freshness_os NONE)

# A Rust library is compiled into the programs that use it, so only the manifest is installed.
find_package(ament_cmake_core REQUIRED)
ament_package()
