foreach(name max_cut ground_state)
  add_executable(${name} ${name}.c)
  target_link_libraries(${name} PRIVATE sdpmpi::sdpmpi)
endforeach()
