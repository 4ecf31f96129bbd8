# The C library for CMake: add_subdirectory(ringq), then link ringq::ringq.
# It is static unless BUILD_SHARED_LIBS is on. docs/c-library.md has the other ways.
cmake_minimum_required(VERSION 3.16)

file(STRINGS csrc/package/VERSION VERSION)
project(ringq VERSION ${VERSION} LANGUAGES C CXX)
include(GNUInstallDirs)

file(GLOB sources CONFIGURE_DEPENDS *.c *.cpp)
add_library(ringq ${sources})
add_library(ringq::ringq ALIAS ringq)
target_include_directories(ringq INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_options(ringq PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-fno-exceptions -fno-rtti>)
set_target_properties(ringq PROPERTIES
  C_STANDARD 11
  CXX_STANDARD 17
  C_VISIBILITY_PRESET hidden
  CXX_VISIBILITY_PRESET hidden
  POSITION_INDEPENDENT_CODE ON
  LINKER_LANGUAGE C
  VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR})

# The C++ file needs no C++ runtime, so link none.
set(CMAKE_CXX_IMPLICIT_LINK_LIBRARIES "")

# Only a build of ringq itself installs it.
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  include(CMakePackageConfigHelpers)
  write_basic_package_version_file(ringqConfigVersion.cmake COMPATIBILITY SameMajorVersion)
  set(PREFIX ${CMAKE_INSTALL_PREFIX})
  set(LIBDIR ${CMAKE_INSTALL_FULL_LIBDIR})
  set(INCLUDEDIR ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  configure_file(csrc/package/ringq.pc.in ringq.pc @ONLY)

  set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/ringq)
  install(TARGETS ringq EXPORT ringqConfig)
  install(EXPORT ringqConfig NAMESPACE ringq:: DESTINATION ${config_dir})
  install(FILES ${PROJECT_BINARY_DIR}/ringqConfigVersion.cmake DESTINATION ${config_dir})
  install(FILES ${PROJECT_BINARY_DIR}/ringq.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
  install(FILES ringq.h ringq.hpp lfq.h mpscq.h vyukov_overwrite.hpp TYPE INCLUDE)
endif()
