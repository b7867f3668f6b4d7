cmake_minimum_required(VERSION 3.20)
project(freshness C)

include(../cargo.cmake)
install_cargo_executables(freshness)
install(PROGRAMS "${CARGO_OUTPUT}/freshness" DESTINATION bin)
install(DIRECTORY "${FRESHNESS_ROOT}/launch" "${FRESHNESS_ROOT}/config" DESTINATION share/freshness)
install(FILES system.schema.json DESTINATION share/freshness)
ament_package()
