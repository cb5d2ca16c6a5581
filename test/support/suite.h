/* What every Check suite shares. Each test runs in a process of its own. */
#pragma once

#include "base/buffer.h"
#include "base/random.h"

#include <check.h>

/* Each *_test.c defines this, and adds its tests. */
void add_tests(TCase *tests);

/* A generator seeded from TEST_SEED, or with 1, so that a failure can be repeated. */
rng test_rng(void);

/* An empty folder for the running test, removed after it. */
const char *test_folder(void);

/* A path within test_folder(), which lasts as long as the test. */
const char *test_path(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Creates the folders above it too. */
void test_write_file(const char *path, span bytes);

/* The caller frees the buffer. */
buffer test_read_file(const char *path);
