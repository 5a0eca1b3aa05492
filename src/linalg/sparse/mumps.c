#include "linalg/sparse/mumps.h"

#include "base/array.h"

#include <dmumps_c.h>

/* MUMPS's manual counts from 1. */
#define ICNTL(i) icntl[(i)-1]
#define CNTL(i) cntl[(i)-1]
#define INFOG(i) infog[(i)-1]
#define RINFO(i) rinfo[(i)-1]

enum {
    JOB_START = -1,
    JOB_END = -2,
    JOB_ANALYSE = 1,
    JOB_FACTOR = 2,
    JOB_SOLVE = 3,
};

enum {
    POSITIVE_DEFINITE = 1,
    GENERAL_SYMMETRIC = 2,
};

enum {
    RETRIES = 6
};

struct Mumps {
    Pool pool;
    DMUMPS_STRUC_C instance;
    bool started;
};

static int run(Mumps *self, int job) {
    self->instance.job = job;
    dmumps_c(&self->instance);
    return self->instance.INFOG(1);
}

static Status give_up(Mumps *self) {
    const int error = self->instance.INFOG(1);
    const bool memory = error == -5 || error == -7 || error == -13 || error == -19;
    return fail(self->pool.context, memory ? ERROR_MEMORY : ERROR_LIMIT,
                "%sMUMPS failed with INFOG(1) = %d and INFOG(2) = %d", memory ? "out of memory: " : "", error,
                self->instance.INFOG(2));
}

static void configure(DMUMPS_STRUC_C *mumps) {
    mumps->ICNTL(1) = mumps->ICNTL(2) = mumps->ICNTL(3) = -1; /* silence */
    mumps->ICNTL(4) = 0;
    mumps->ICNTL(6) = 0;  /* no permutation by value */
    mumps->ICNTL(7) = 1;  /* the order is given */
    mumps->ICNTL(8) = 0;  /* already scaled */
    mumps->ICNTL(12) = 1; /* no ordering for 2 x 2 pivots */
    mumps->ICNTL(18) = 3; /* distributed entries, summed where they overlap */
    mumps->ICNTL(28) = 1; /* analysis on one rank, which is repeatable */
    if (mumps->sym == GENERAL_SYMMETRIC) {
        mumps->ICNTL(13) = 1; /* a ScaLAPACK root would hide its negative pivots */
        mumps->CNTL(1) = 0;
    }
}

Status mumps_create(Context *context, SparseShare share, bool definite, Mumps **out) {
    Mumps *self = *out = pool_own(context, sizeof(Mumps));
    TRY(agree(context));
    const int64_t count = share.start[share.order];
    MUMPS_INT *rows = NEW(&self->pool, MUMPS_INT, count);
    MUMPS_INT *columns = NEW(&self->pool, MUMPS_INT, count);
    MUMPS_INT *as_they_are = NEW(&self->pool, MUMPS_INT, share.order);
    double *side = NEW(&self->pool, double, context->rank == 0 ? share.order : 0);
    TRY(agree(context));
    for (int j = 0; j < share.order; j++) {
        as_they_are[j] = j + 1;
        for (int64_t k = share.start[j]; k < share.start[j + 1]; k++) {
            rows[k] = share.rows[k] + 1;
            columns[k] = j + 1;
        }
    }
    DMUMPS_STRUC_C *mumps = &self->instance;
    mumps->comm_fortran = (MUMPS_INT)MPI_Comm_c2f(context->comm);
    mumps->par = 1;
    mumps->sym = definite ? POSITIVE_DEFINITE : GENERAL_SYMMETRIC;
    self->started = run(self, JOB_START) >= 0;
    configure(mumps);
    mumps->n = share.order;
    mumps->nnz_loc = count;
    mumps->irn_loc = rows;
    mumps->jcn_loc = columns;
    mumps->a_loc = share.values;
    mumps->rhs = side;
    mumps->perm_in = as_they_are;
    return self->started && run(self, JOB_ANALYSE) >= 0 ? OK : give_up(self);
}

void mumps_destroy(Mumps *self) {
    if (self) {
        if (self->started) {
            run(self, JOB_END);
        }
        pool_release(&self->pool);
    }
}

static bool lacks_workspace(int error) {
    return error == -8 || error == -9 || error == -11 || error == -14 || error == -15 || error == -17 ||
           error == -20;
}

/* The solve works in what the factorisation left, so either's shortage is cured by factoring again. */
static int factor_with_more_room(Mumps *self) {
    self->instance.ICNTL(14) = 2 * self->instance.ICNTL(14) + 20; /* percent to spare */
    return run(self, JOB_FACTOR);
}

int64_t mumps_factor(Mumps *self) {
    DMUMPS_STRUC_C *mumps = &self->instance;
    int error = run(self, JOB_FACTOR);
    for (int retry = 0; retry < RETRIES && lacks_workspace(error); retry++) {
        error = factor_with_more_room(self);
    }
    if (error >= 0) {
        self->pool.context->flops += mumps->RINFO(3);
        return mumps->INFOG(12);
    }
    const bool singular_or_indefinite = error == -10 || error == -40;
    if (!singular_or_indefinite) {
        give_up(self);
    }
    return -1;
}

static int solve_copy(Mumps *self, const double *x) {
    array_copy(self->pool.context->rank == 0 ? self->instance.n : 0, x, self->instance.rhs);
    return run(self, JOB_SOLVE);
}

void mumps_solve(Mumps *self, double *x) {
    Context *context = self->pool.context;
    int error = solve_copy(self, x);
    for (int retry = 0; retry < RETRIES && lacks_workspace(error); retry++) {
        error = factor_with_more_room(self);
        error = error < 0 ? error : solve_copy(self, x);
    }
    if (error < 0) {
        give_up(self);
    }
    array_copy(context->rank == 0 ? self->instance.n : 0, self->instance.rhs, x);
    comm_broadcast(context, x, (size_t)self->instance.n * sizeof *x, 0);
}
