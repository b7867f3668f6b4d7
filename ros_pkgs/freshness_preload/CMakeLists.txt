cmake_minimum_required(VERSION 3.20)
project(freshness_preload C)

include(../cargo.cmake)
install_cargo_executables(freshness_agent)
install(FILES "${CARGO_OUTPUT}/libfreshness_preload.so" DESTINATION lib)
ament_package()
