/* A unit test defines run_tests(); the harness starts MPI and fails if any rank's check did. */
#ifndef TESTS_HARNESS_H
#define TESTS_HARNESS_H

#include "base/pool.h"

void run_tests(Context *context, Pool *pool);

#define CHECK(condition) check(condition, #condition, 0, __FILE__, __LINE__)
#define CHECK_SMALL(error, bound) check_small(error, bound, #error, __FILE__, __LINE__)

void check(bool passed, const char *text, double value, const char *file, int line);
void check_small(double error, double bound, const char *text, const char *file, int line);

/* Names the case in the messages of failed checks. */
void name_case(const char *format, ...) PRINTF_LIKE(1);

/* Seeded, and the same on every rank that draws as often. */
double random_between(double low, double high);
int random_below(int count);

#endif
