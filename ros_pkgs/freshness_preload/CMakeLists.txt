cmake_minimum_required(VERSION 3.20)
project(freshness_preload C)

include(../cargo.cmake)
install_cargo_executables(freshness_agent)
add_custom_target(hooks ALL
  COMMAND "${CARGO}" build --profile hooks --locked --package freshness_preload
    --target-dir "${cargo_target}"
  WORKING_DIRECTORY "${FRESHNESS_ROOT}"
  VERBATIM USES_TERMINAL)
install(FILES "${cargo_target}/hooks/libfreshness_preload.so" DESTINATION lib)
ament_package()
