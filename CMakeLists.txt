# The C library for CMake: add_subdirectory(ringq), then link ringq::ringq.
# It is static unless BUILD_SHARED_LIBS is on. docs/c-library.md has the other ways.
cmake_minimum_required(VERSION 3.16)

file(STRINGS csrc/package/VERSION VERSION)
project(ringq VERSION ${VERSION} LANGUAGES C CXX)
include(GNUInstallDirs)

# A parent that exports a target which links ringq needs ringq's own export.
option(RINGQ_INSTALL "Install ringq's library, headers and package files" ON)

set(package_dir ${PROJECT_SOURCE_DIR}/csrc/package)
file(GLOB sources CONFIGURE_DEPENDS *.c *.cpp)
add_library(ringq ${sources})
add_library(ringq::ringq ALIAS ringq)

# A parent gets copies of the public headers, since the private ones lie below the originals.
set(headers ringq.h ringq_inline.h ringq.hpp lfq.h mpscq.h vyukov_overwrite.hpp)
foreach(header IN LISTS headers)
  configure_file(${header} include/${header} COPYONLY)
endforeach()
target_include_directories(ringq INTERFACE
  $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_options(ringq PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-fno-exceptions -fno-rtti>)
set_target_properties(ringq PROPERTIES
  C_STANDARD 11
  CXX_STANDARD 17
  C_VISIBILITY_PRESET hidden
  CXX_VISIBILITY_PRESET hidden
  POSITION_INDEPENDENT_CODE ON
  LINKER_LANGUAGE C
  UNITY_BUILD OFF # the algorithms use the same static names
  VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR})

set(threads_flag "")
if(NOT WIN32)
  set(threads_flag -pthread)
  find_package(Threads REQUIRED)
  target_link_libraries(ringq PRIVATE Threads::Threads)
endif()

# The C++ file needs no C++ runtime, so link none. One check of clang's sanitizers would need it.
set(CMAKE_CXX_IMPLICIT_LINK_LIBRARIES "")
target_compile_options(ringq PRIVATE $<$<COMPILE_LANG_AND_ID:CXX,Clang>:-fno-sanitize=function>)

# One compiler cannot link another's intermediate code.
if(NOT CMAKE_C_COMPILER_ID STREQUAL CMAKE_CXX_COMPILER_ID)
  target_compile_options(ringq PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-fno-lto>)
endif()

if(BUILD_SHARED_LIBS AND CMAKE_SYSTEM_NAME STREQUAL "Linux")
  target_link_options(ringq PRIVATE "LINKER:--version-script,${package_dir}/exports.map")
  set_property(TARGET ringq PROPERTY LINK_DEPENDS ${package_dir}/exports.map)
  # Otherwise glibc starts a program with a library that has no symbol versions, whatever it lacks.
  target_link_options(ringq INTERFACE "$<$<STREQUAL:$<TARGET_PROPERTY:TYPE>,EXECUTABLE>:LINKER:-z,now>")
endif()

if(RINGQ_INSTALL)
  set(MAJOR ${PROJECT_VERSION_MAJOR})
  set(POINTER_SIZE ${CMAKE_SIZEOF_VOID_P})
  configure_file(${package_dir}/ringqConfigVersion.cmake.in ringqConfigVersion.cmake @ONLY)
  get_target_property(library_type ringq TYPE)
  file(RELATIVE_PATH to_include "${CMAKE_INSTALL_FULL_LIBDIR}/cmake/ringq" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
  configure_file(${package_dir}/find_targets.cmake.in ringqConfig.cmake @ONLY)
  configure_file(${package_dir}/write_pc.cmake.in write_pc.cmake @ONLY)

  set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/ringq)
  install(TARGETS ringq EXPORT ringqTargets)
  install(EXPORT ringqTargets NAMESPACE ringq:: DESTINATION ${config_dir})
  install(FILES ${PROJECT_BINARY_DIR}/ringqConfig.cmake ${PROJECT_BINARY_DIR}/ringqConfigVersion.cmake
    DESTINATION ${config_dir})
  install(SCRIPT ${PROJECT_BINARY_DIR}/write_pc.cmake)
  install(FILES ${PROJECT_BINARY_DIR}/ringq.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
  install(FILES ${headers} TYPE INCLUDE)
endif()
