// Concurrency Kit 0.7.1 returns false as a null pointer, which C allows and C++ does not.
#ifndef BENCH_CK_RING_CXX_HPP
#define BENCH_CK_RING_CXX_HPP

#pragma GCC system_header

#include <ck_pr.h>
#include <ck_stdbool.h>
#include <ck_string.h>

#define false 0
#include <ck_ring.h>
#undef false

#endif
