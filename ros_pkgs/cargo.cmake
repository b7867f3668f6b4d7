# Builds the cargo workspace from any of its ROS packages.
#
# r2r recompiles whenever its environment changes, which takes minutes. So all packages
# share one target directory, and build with one environment that leaves each other out.

find_package(ament_cmake REQUIRED)
find_path(messages_prefix share/freshness_msgs/package.xml HINTS ENV AMENT_PREFIX_PATH REQUIRED)
find_program(CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" REQUIRED)

get_filename_component(FRESHNESS_ROOT "${CMAKE_CURRENT_LIST_DIR}" DIRECTORY)
if(DEFINED ENV{CARGO_TARGET_DIR})
  set(cargo_target "$ENV{CARGO_TARGET_DIR}" CACHE PATH "Where cargo builds")
else()
  get_filename_component(build_base "${CMAKE_BINARY_DIR}" DIRECTORY)
  set(cargo_target "${build_base}/freshness_cargo" CACHE PATH "Where cargo builds")
endif()
set(CARGO_OUTPUT "${cargo_target}/release")

string(REPLACE ":" ";" prefixes "$ENV{AMENT_PREFIX_PATH}")
list(FILTER prefixes EXCLUDE REGEX "/freshness(_[a-z_]+)?$")
list(PREPEND prefixes "${messages_prefix}")
list(REMOVE_DUPLICATES prefixes)
list(JOIN prefixes ":" prefixes)

# r2r does not notice an edited message, but does notice an edited filter.
file(GLOB interfaces CONFIGURE_DEPENDS "${CMAKE_CURRENT_LIST_DIR}/freshness_msgs/*/*")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${interfaces})
foreach(interface IN LISTS interfaces)
  file(READ "${interface}" text)
  string(MD5 revision "${revision}${text}")
endforeach()
set(message_packages
  freshness_msgs diagnostic_msgs geometry_msgs rosgraph_msgs sensor_msgs service_msgs std_msgs
  std_srvs revision_${revision})

file(WRITE "${cargo_target}/r2r.env"
  "export AMENT_PREFIX_PATH='${prefixes}' CMAKE_PREFIX_PATH='${prefixes}'\n"
  "export IDL_PACKAGE_FILTER='${message_packages}'\n")
# r2r refuses a distribution whose name it does not know. Its code for Jazzy fits Kilted's headers.
if("$ENV{ROS_DISTRO}" STREQUAL "kilted")
  file(APPEND "${cargo_target}/r2r.env" "export ROS_DISTRO=jazzy\n")
endif()

add_custom_target(cargo ALL
  COMMAND sh -c ". \"$0/r2r.env\" && \"$1\" build --release --locked --workspace --target-dir \"$0\""
    "${cargo_target}" "${CARGO}"
  WORKING_DIRECTORY "${FRESHNESS_ROOT}"
  VERBATIM USES_TERMINAL)

# Installs executables where `ros2 run` and `ros2 launch` look for them.
function(install_cargo_executables)
  list(TRANSFORM ARGN PREPEND "${CARGO_OUTPUT}/")
  install(PROGRAMS ${ARGN} DESTINATION "lib/${PROJECT_NAME}")
endfunction()
