/* The precise solver, on problems in exact fractions. Its answers are only near, and prove nothing. Every
 * function is local, on a context of one rank. */
#ifndef FACES_CENTRAL_PAIR_H
#define FACES_CENTRAL_PAIR_H

#include "faces/exact_program.h"
#include "model/decimals.h"
#include "plan/memory_check.h"

/* All parts of the search share these. */
typedef struct {
    Pool pool;
    Meter meter;
    PlanRequest plan;
    /* The data may be off by this share of its size, so an exposing vector must stand above that. */
    double uncertainty;
} FaceSearch;

/* The rows must be independent. Without a cost, x is orthogonal to them and s is a combination of them. The
 * two then have the greatest ranks that any such pair has. */
Status find_central_pair(FaceSearch *search, Packing packing, Rationals rows, const Rationals *cost,
                         double tolerance, ExactPair *pair);

/* These two convert between a fraction and a number's terms. The first rounds to so many digits. */
Status append_rational(Context *context, Entry place, mpq_srcptr x, int digits, Entries *terms);
void sum_terms_exactly(const Entry *terms, int64_t count, mpq_ptr sum);

#endif
