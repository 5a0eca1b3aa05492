#include "solver/precise/embedding.h"

#include <math.h>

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
    return precise_factor_create(pool, program, &setting->grid, &e->factor);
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
    return precise_factor_run(&e->factor, e->point.x, e->frame.inverse,
                              (Regularisation){bits, shifts, e->setting->is_suspended});
}

double embedding_progress(const Embedding *e) {
    const Arithmetic *a = &e->program.a;
    return scalar_ratio(a, e->mu, scalar_multiple(a, e->setting->x_size, scalar_of(a, e->setting->s_size)));
}
