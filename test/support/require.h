/* For hot loops: ck_assert() makes a system call even when it passes. */
#pragma once

#include <check.h>

#define REQUIRE(condition) ((condition) ? (void)0 : ck_abort_msg("not true: %s", #condition))
