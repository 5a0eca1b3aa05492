/* The table of operations behind which the Schur complement is formed, factored and solved with. All are
 * collective. A factor need only be close: the Newton solve refines on the true operator. */
#ifndef SCHUR_BACKEND_BACKEND_H
#define SCHUR_BACKEND_BACKEND_H

#include "product/program.h"
#include "schur/symbolic/structure.h"

typedef struct {
    const Program *program;
    const SchurStructure *structure;
    bool *dropped; /* A row of the program is dropped if it depends on others, and its dy stays 0. */
} SchurSetup;

typedef struct {
    bool single;   /* floats will do, if the back end has them */
    double shift;  /* added to the diagonal, once that is scaled to 1 */
    bool is_plain; /* The shift then does not also go by each row's rounding; see assemble(). */
} FactorRequest;

static inline double rounding_shift(FactorRequest request) {
    return request.single || request.is_plain ? 0 : request.shift;
}

/* What `--schur` may ask for. */
typedef enum {
    SCHUR_AUTO,
    SCHUR_DENSE,
    SCHUR_SPARSE,
    SCHUR_MUMPS,
} SchurWish;

/* See rates.h. */
typedef struct {
    double factor;
    double solve;
    /* This is the busiest rank's, with its solves if it is sparse. It is infinite for a misfit. */
    double elapsed;
} BackendCost;

/* A stable back end is costed beside the plan whose Cholesky factor it would replace. */
typedef struct {
    Context *context;
    const Problem *problem;
    double rows; /* The scaled constraints have so many. */
    const SchurStructure *structure;
    const Ownership *ownership;
    bool is_sparse;
    double iteration_cost;
    double bytes_allowed;          /* on each rank */
    double bytes_allowed_on_first; /* on rank 0 alone */
} StableRequest;

/* ScaLAPACK counts rows, and a rank's entries, in 32 bits. */
static const double MOST_INDEX = 2e9;

typedef struct {
    const char *name;
    bool is_sparse;   /* it takes the order of elimination and the border */
    SetExtent rows;   /* Vectors of this extent go best with it. */
    bool needs_parts; /* M must have parts that ranks can eliminate at the same time. */
    bool has_single;  /* it can factor in floats */
    bool takes_hkm;   /* A stable one needs Nesterov-Todd scaling otherwise. */
    unsigned wishes;  /* It grants these, as bits. */

    /* One that takes M whole, with any owners, has the first cost, which is local. A stable one has the
     * second, which is infinite if it does not fit. Subdomains are costed in plan/. */
    BackendCost (*cost)(double m, Fill fill, int ranks);
    BackendCost (*cost_as_stable)(const StableRequest *request);
    double (*bytes)(const SchurStructure *structure, int ranks, int rank);

    /* Sets *self even on failure, for destroy(), which accepts NULL. */
    Status (*create)(SchurSetup setup, void **self);
    /* Factors M in the space's present frame. Returns false if M is not positive definite, on
     * should_stop(), or on an error, which is then agreed in the context. */
    bool (*factor)(void *self, FactorRequest request);
    /* x = M^-1 x */
    void (*solve)(void *self, Vector x);
    void (*destroy)(void *self);
    /* out = G'A'M^-1 r, more accurately than through solve(); `work` is a vector. May be NULL. */
    void (*lift)(void *self, Vector r, double *out, double *work);
    /* Marks the constraints whose pivots, for a diagonal of 1, are below the bound. Returns how many. May be
     * NULL. */
    int64_t (*find_weak)(void *self, double bound, bool *marks);
} Backend;

/* A back end as the plan would use it. */
typedef struct {
    const Backend *backend;
    BackendCost cost;
    SchurStructure structure;
} SchurPlan;

#if HAS_MUMPS
#define WITH_MUMPS(entry) entry
#else
#define WITH_MUMPS(entry)
#endif

/* Of two that cost the same, the first is taken. */
#define EACH_BACKEND(X)                                                                                      \
    X(DENSE_BACKEND)                                                                                         \
    WITH_MUMPS(X(MUMPS_BACKEND))                                                                             \
    X(SUPERNODAL_BACKEND)                                                                                    \
    X(SUBDOMAIN_BACKEND)                                                                                     \
    X(QR_BACKEND)                                                                                            \
    X(SPARSE_QR_BACKEND)                                                                                     \
    X(DOUBLE_DOUBLE_BACKEND)

#define DECLARE_BACKEND(name) extern const Backend name;
EACH_BACKEND(DECLARE_BACKEND)

/* Rows with this on the diagonal follow the scaled constraints, so that dependent ones leave R regular. */
static const double QR_DAMPING = 1e-17;

/* Local. Returns NULL past the last. */
const Backend *backend_at(int index);

/* Local. Of a sparse factor on one rank. */
BackendCost supernodal_cost(double m, Fill fill);

/* Local. Turns M's diagonal into the scales that make it 1. A constraint without entries gets scale 0. */
void scales_from_diagonal(int order, double *diagonal);

/* Gives every rank all of a vector like b. */
void gather_whole(const Program *program, Vector x, double *whole);

/* The two ends of a solve: into an array of all rows, in M's order and scaling, and back. The second is
 * local. */
void enter_schur_order(SchurSetup setup, const double *scales, Vector x, double *ordered);
void leave_schur_order(SchurSetup setup, const double *scales, const double *ordered, Vector x);

#endif
