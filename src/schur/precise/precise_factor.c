#include "schur/precise/precise_factor.h"

#include <string.h>

/* A suspended row's diagonal is raised so far that its dy is 0. */
static const double SUSPENDED = 1e100;

Status precise_factor_create(Pool *pool, const PreciseProgram *program, CyclicGrid *grid,
                             PreciseFactor *factor) {
    const int m = program->space->m;
    *factor = (PreciseFactor){cyclic_make(pool, grid, &program->a, m), .was_raised = NEW(pool, bool, m),
                              .work = numbers_make(pool, &program->a, 2 * (int64_t)m)};
    TRY(agree(pool->context));
    return precise_assembly_create(pool, program, &factor->m, &factor->assembly);
}

bool precise_factor_run(PreciseFactor *factor, const Word *x, const Word *z, Regularisation regularisation) {
    const Arithmetic *a = factor->m.a;
    Clock *clock = &factor->m.grid->all->clock;
    const int m = factor->m.order;
    const Scalar share = scalar_power_of_two(a, -regularisation.bits);
    Word *least = factor->work;
    Word *shift = number_at(a, factor->work, m);
    clock_enter(clock, PHASE_ASSEMBLY);
    const bool is_assembled = precise_assemble(&factor->assembly, x, z, &factor->m);
    clock_enter(clock, PHASE_FACTOR);
    if (!is_assembled) {
        return false;
    }
    cyclic_diagonal(&factor->m, least);
    for (int i = 0; i < m; i++) {
        const Scalar diagonal =
            number_value(a, number_at(a, least, i)) > 0 ? scalar_at(a, least, i) : scalar_of(a, 1);
        const Scalar added = regularisation.is_suspended[i]
                                 ? scalar_of(a, SUSPENDED)
                                 : scalar_multiple(a, regularisation.shifts, share);
        a->multiply(a, 1, added.at, diagonal.at, number_at(a, shift, i));
        a->multiply(a, 1, share.at, diagonal.at, number_at(a, least, i));
    }
    cyclic_add_to_diagonal(&factor->m, shift);
    memset(factor->was_raised, 0, (size_t)m * sizeof(bool));
    return cyclic_cholesky(&factor->m, (PivotFloors){least, factor->was_raised});
}
