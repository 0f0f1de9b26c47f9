cmake_minimum_required(VERSION 3.20)
project(gnss_mask)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)
include(build_support/wheel_includes.cmake)

file(GLOB messages RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES std_msgs)

# Not ament_python_install_package(), which rosidl has already called for this name.
ament_get_python_install_dir(python_dir)
install(DIRECTORY gnss_mask/ DESTINATION ${python_dir}/gnss_mask
  PATTERN "__pycache__" EXCLUDE PATTERN "msg" EXCLUDE PATTERN "*.so" EXCLUDE)
install(FILES ${messages} DESTINATION ${python_dir}/gnss_mask/definitions)

foreach(node observation_node mask_node position_node)
  install(PROGRAMS scripts/node DESTINATION lib/${PROJECT_NAME} RENAME ${node})
endforeach()
install(PROGRAMS scripts/gnss-mask DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/gnss-mask DESTINATION bin)
install(DIRECTORY launch config DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
