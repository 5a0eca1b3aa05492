#include "solver/precise/embedding.h"

#include <math.h>
#include <string.h>

/* A suspended row's diagonal is raised so far that its dy is 0. */
static const double SUSPENDED = 1e100;

Status embedding_create(Setting *setting, int bits, Embedding **embedding) {
    Context *context = setting->space.context;
    Embedding *e = *embedding = pool_own(context, sizeof *e);
    TRY(agree(context));
    Pool *pool = &e->pool;
    const PreciseProgram *program = &e->program;
    const PreciseProgram *doubles = &setting->gauge.magnitudes;
    const int m = setting->space.m;
    e->setting = setting;
    TRY(precise_program_create(pool, &setting->space, bits, &e->program));
    e->point = precise_point_make(pool, program);
    e->best = precise_point_make(pool, program);
    e->residuals = residuals_make(pool, program);
    e->frame =
        (Frame){precise_vector(pool, program), precise_vector(pool, program), precise_vector(pool, program)};
    e->framed_x = precise_vector(pool, doubles);
    e->frame_of_x = (Frame){precise_vector(pool, doubles), precise_vector(pool, doubles), NULL};
    e->m = cyclic_make(pool, &setting->grid, &program->a, m);
    e->was_raised = NEW(pool, bool, m);
    for (int i = 0; i < 2; i++) {
        e->directions[i] = (PreciseDirection){precise_row_vector(pool, program),
                                              precise_vector(pool, program),
                                              precise_vector(pool, program),
                                              precise_vector(pool, program),
                                              .framed_target = precise_vector(pool, doubles),
                                              .framed_dx = precise_vector(pool, doubles),
                                              .framed_ds = precise_vector(pool, doubles)};
        e->doubles[i] = setting->gauge.vectors[i];
    }
    e->scaled_x = precise_vector(pool, program);
    e->dx = precise_vector(pool, program);
    e->work = precise_vector(pool, program);
    e->sides = numbers_make(pool, &program->a, 2 * (int64_t)m);
    for (int i = 0; i < COUNT_OF(e->rows); i++) {
        e->rows[i] = precise_row_vector(pool, program);
    }
    TRY(agree(context));
    return precise_assembly_create(pool, program, &e->m, &e->assembly);
}

void embedding_destroy(Embedding **embedding) {
    if (*embedding) {
        pool_release(&(*embedding)->pool);
    }
    *embedding = NULL;
}

bool embedding_find_frame(Embedding *e) {
    const PreciseProgram *program = &e->program;
    const PreciseProgram *doubles = &e->setting->gauge.magnitudes;
    const Arithmetic *a = &program->a;
    const int64_t length = program->space->length;
    const Scalar product = scalar_product(a, e->point.tau, e->point.kappa);
    clock_enter(&program->space->context->clock, PHASE_SCALING);
    precise_dots(program, 1, &(Dot){e->point.x, e->point.s, &e->gap});
    e->gap = scalar_sum(a, e->gap, product);
    e->mu = scalar_multiple(a, 1 / (program->space->degree + 1), e->gap);
    e->framed_tau = scalar_ratio(a, product, e->mu);
    if (!(e->framed_tau > 0 && number_value(a, e->point.tau.at) > 0 &&
          number_value(a, e->point.kappa.at) > 0) ||
        !precise_find_frame(program, e->point.s, e->frame)) {
        return false;
    }
    precise_map(program, e->frame, PRIMAL_TO_FRAME, e->point.x, e->scaled_x);
    a->scale(a, length, scalar_inverse(a, e->mu).at, e->scaled_x, e->work);
    a->to_doubles(a, length, e->work, e->framed_x);
    return precise_find_frame(doubles, e->framed_x, e->frame_of_x);
}

bool embedding_factor(Embedding *e, int bits, bool shifts) {
    const Arithmetic *a = &e->program.a;
    Clock *clock = &e->program.space->context->clock;
    const int m = e->m.order;
    const Scalar share = scalar_power_of_two(a, -bits);
    Word *least = e->rows[0];
    Word *shift = e->rows[1];
    clock_enter(clock, PHASE_ASSEMBLY);
    if (!precise_assemble(&e->assembly, e->point.x, e->frame.inverse, &e->m)) {
        return false;
    }
    clock_enter(clock, PHASE_FACTOR);
    cyclic_diagonal(&e->m, least);
    for (int i = 0; i < m; i++) {
        const Scalar diagonal =
            number_value(a, number_at(a, least, i)) > 0 ? scalar_at(a, least, i) : scalar_of(a, 1);
        const Scalar added =
            e->setting->is_suspended[i] ? scalar_of(a, SUSPENDED) : scalar_multiple(a, shifts, share);
        a->multiply(a, 1, added.at, diagonal.at, number_at(a, shift, i));
        a->multiply(a, 1, share.at, diagonal.at, number_at(a, least, i));
    }
    cyclic_add_to_diagonal(&e->m, shift);
    memset(e->was_raised, 0, (size_t)m * sizeof(bool));
    return cyclic_cholesky(&e->m, (PivotFloors){least, e->was_raised});
}

double embedding_progress(const Embedding *e) {
    const Arithmetic *a = &e->program.a;
    return scalar_ratio(a, e->mu, scalar_multiple(a, e->setting->x_size, scalar_of(a, e->setting->s_size)));
}
