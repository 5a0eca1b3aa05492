#include "product/space.h"

#include "base/array.h"
#include "base/comm/comm.h"

#include <float.h>
#include <math.h>

#define EACH_BLOCK(block, space)                                                                             \
    Block *block = (space)->blocks;                                                                          \
    (block) < (space)->blocks + (space)->block_count;                                                        \
    (block)++

/* Leaves out the free blocks. */
#define EACH_CONE(block, space)                                                                              \
    Block *block = next_cone(space, (space)->blocks);                                                        \
    (block) < (space)->blocks + (space)->block_count;                                                        \
    (block) = next_cone(space, (block) + 1)

static Block *next_cone(const Space *space, Block *block) {
    while (block < space->blocks + space->block_count && block->rank == 0) {
        block++;
    }
    return block;
}

static bool has_scalar(const Space *space) {
    return space->embedded && space->context->rank == 0;
}

static bool is_led_elsewhere(const Block *block) {
    return layout_member(&block->shape.layout) != 0;
}

static void add_block(Space *space, BlockSpec spec, int32_t id, const Grid *grid) {
    Block *block = &space->blocks[space->block_count++];
    *block = block_make(spec, grid, space->ownership->tile, &space->context->flops);
    block->id = id;
    block->offset = space->length;
    space->length += block->shape.length;
}

static Status collect_blocks(Space *space) {
    Context *context = space->context;
    const Ownership *ownership = space->ownership;
    int64_t owned = 0;
    int64_t on_grids = 0;
    for (int64_t id = 0; id < ownership->block_count; id++) {
        const Owners owners = ownership->owners[id];
        owned += owners_include(owners, context->rank);
        on_grids += owners_include(owners, context->rank) && owners.ranks > 1;
    }
    space->blocks = NEW(&space->pool, Block, owned + 1);
    space->grids = NEW(&space->pool, Grid, on_grids);
    space->local_index = NEW(&space->pool, int64_t, ownership->block_count);
    TRY(agree(context));
    for (int on_grid = 1; on_grid >= 0; on_grid--) {
        for (int32_t id = 0; id < ownership->block_count; id++) {
            const Owners owners = ownership->owners[id];
            if (!owners_include(owners, context->rank)) {
                space->local_index[id] = -1;
            } else if ((owners.ranks > 1) == on_grid) {
                Grid *grid = on_grid ? &space->grids[space->grid_count++] : NULL;
                if (grid) {
                    *grid = owners_grid(owners, context->rank);
                    grid_open(grid, context->comm, owners.first_rank);
                }
                space->local_index[id] = space->block_count;
                add_block(space, ownership->blocks[id], id, grid);
            }
        }
    }
    return OK;
}

static Status give_storage(Space *space) {
    int64_t state_length = 0;
    int64_t work_length = 0;
    int64_t panel_length = 0;
    for (int elsewhere = 1; elsewhere >= 0; elsewhere--) {
        space->spectrum_first_own = space->spectrum_length;
        for (EACH_BLOCK(block, space)) {
            if (is_led_elsewhere(block) == elsewhere) {
                block->spectrum_offset = space->spectrum_length;
                space->spectrum_length += block->rank;
                state_length += block->state_length;
                work_length = MAX(work_length, block->work_length);
                panel_length = MAX(panel_length, shape_panels_length(&block->shape));
            }
        }
    }
    double *state = NEW(&space->pool, double, state_length);
    double *work = NEW(&space->pool, double, work_length);
    double *panels = NEW(&space->pool, double, panel_length);
    space->v = space_new_spectrum(space, &space->pool);
    space->scratch_spectrum = space_new_spectrum(space, &space->pool);
    TRY(agree(space->context));
    for (EACH_BLOCK(block, space)) {
        block->state = state;
        block->work = work;
        block->shape.panels = panels;
        block->v = space->v + block->spectrum_offset;
        state += block->state_length;
    }
    return OK;
}

Status space_create(Context *context, const Ownership *ownership, bool embedded, Space *space) {
    *space = (Space){context, {.context = context}, ownership, embedded, .scaling = SCALING_NT};
    TRY(collect_blocks(space));
    space->problem_length = space->length;
    if (has_scalar(space)) {
        add_block(space, (BlockSpec){.kind = CONE_NONNEGATIVE, .order = 1}, -1, NULL);
    }
    TRY(give_storage(space));
    space->degree = comm_sum(context, (double)(space->spectrum_length - space->spectrum_first_own));
    return OK;
}

Status space_use_pattern(Space *space, const double *marks) {
    for (EACH_BLOCK(block, space)) {
        if (block->id >= 0 && space->ownership->blocks[block->id].sparse &&
            block->shape.layout.down.places == 1) {
            block->slack = slack_create(space->context, &block->shape, marks + block->offset);
        }
    }
    return agree(space->context);
}

void space_destroy(Space *space) {
    for (int64_t i = 0; i < space->block_count; i++) {
        slack_destroy(space->blocks[i].slack);
    }
    for (int i = 0; i < space->grid_count; i++) {
        grid_close(&space->grids[i]);
    }
    pool_release(&space->pool);
    *space = (Space){0};
}

void space_set_scaling(Space *space, Scaling scaling) {
    space->frame++;
    space->scaling = scaling;
    for (EACH_BLOCK(block, space)) {
        block->cone = cone_for(block->kind, scaling);
    }
}

double *space_new_vector(const Space *space, Pool *pool) {
    return NEW(pool, double, space->length);
}

double *space_new_spectrum(const Space *space, Pool *pool) {
    return NEW(pool, double, space->spectrum_length);
}

double space_scalar(const Space *space, const double *a) {
    return comm_sum(space->context, has_scalar(space) ? a[space->length - 1] : 0);
}

void space_set_scalar(const Space *space, double value, double *a) {
    if (has_scalar(space)) {
        a[space->length - 1] = value;
    }
}

double space_dot(const Space *space, const double *a, const double *b) {
    return comm_sum(space->context, array_dot(space->length, a, b));
}

void space_scale_free(const Space *space, double factor, double *a) {
    for (EACH_BLOCK(block, space)) {
        for (int64_t i = 0; block->kind == CONE_FREE && i < block->shape.length; i++) {
            a[block->offset + i] = factor == 0 ? 0 : factor * a[block->offset + i];
        }
    }
}

void space_weigh_free(Space *space, double weight) {
    space->free_weight = weight;
    for (EACH_BLOCK(block, space)) {
        for (int64_t i = 0; block->kind == CONE_FREE && i < block->shape.length; i++) {
            block->state[i] = weight;
        }
    }
}

double space_cone_dot(const Space *space, const double *a, const double *b) {
    double sum = 0;
    for (EACH_CONE(block, space)) {
        sum += array_dot(block->shape.length, a + block->offset, b + block->offset);
    }
    return comm_sum(space->context, sum);
}

double space_sum(const Space *space, const double *spectrum, ScalarFunction *f, const void *data) {
    double sum = 0;
    for (int64_t i = space->spectrum_first_own; i < space->spectrum_length; i++) {
        sum += f(spectrum[i], data);
    }
    return comm_sum(space->context, sum);
}

double space_least(const Space *space, const double *spectrum, ScalarFunction *f) {
    double least = INFINITY;
    for (int64_t i = space->spectrum_first_own; i < space->spectrum_length; i++) {
        const double value = f(spectrum[i], NULL);
        least = isnan(value) ? -INFINITY : fmin(least, value);
    }
    return comm_min(space->context, least);
}

typedef struct {
    double least; /* minus infinity for NaN */
    double largest_size;
} Extremes;

static Extremes extreme_eigenvalues(const Space *space, const Block *block, Side side, const double *a) {
    Extremes extremes = {INFINITY, 0};
    const bool is_free = block->kind == CONE_FREE;
    const int64_t count = is_free && side == DUAL ? block->shape.length : block->rank;
    if (!is_free) {
        block->cone->eigenvalues(block, a, space->scratch_spectrum);
    }
    for (int64_t i = 0; i < count; i++) {
        const double value = is_free ? -fabs(a[i]) : space->scratch_spectrum[i];
        extremes.least = isnan(value) ? -INFINITY : fmin(extremes.least, value);
        extremes.largest_size = fmax(extremes.largest_size, fabs(value));
    }
    return extremes;
}

double space_least_eigenvalue(const Space *space, Side side, const double *a) {
    double least = INFINITY;
    for (EACH_BLOCK(block, space)) {
        least = fmin(least, extreme_eigenvalues(space, block, side, a + block->offset).least);
    }
    return comm_min(space->context, least);
}

Outside space_outside(const Space *space, Side side, const double *a) {
    double worst[2] = {0, 0};
    for (EACH_BLOCK(block, space)) {
        const bool is_factored = block->cone->is_interior;
        if (!is_factored || !block->cone->is_interior(block, a + block->offset)) {
            const Extremes extremes = extreme_eigenvalues(space, block, side, a + block->offset);
            const double distance = (is_factored ? DBL_EPSILON * extremes.largest_size : 0) - extremes.least;
            worst[0] = fmax(worst[0], distance);
            worst[1] = fmax(
                worst[1], distance / (traits_of(block->kind)->is_separable ? 1 : 1 + extremes.largest_size));
        }
    }
    comm_reduce(space->context, worst, 2, MPI_MAX);
    return (Outside){worst[0], worst[1]};
}

void space_function_of_v(const Space *space, ScalarFunction *f, const void *data, double *spectrum,
                         double *out) {
    for (int64_t i = 0; i < space->spectrum_length; i++) {
        spectrum[i] = f(space->v[i], data);
    }
    for (EACH_BLOCK(block, space)) {
        block->cone->compose(block, spectrum + block->spectrum_offset, out + block->offset);
    }
}

bool space_product_eigenvalues(const Space *space, const double *a, const double *b, double *spectrum) {
    bool interior = true;
    for (EACH_CONE(block, space)) {
        interior &= block->cone->product_eigenvalues(block, a + block->offset, b + block->offset,
                                                     spectrum + block->spectrum_offset);
    }
    return comm_all(space->context, interior && array_min(space->spectrum_length, spectrum) > 0);
}

void space_identity(const Space *space, double *out) {
    for (EACH_BLOCK(block, space)) {
        block->cone->identity(block, out + block->offset);
    }
}

void space_jordan(const Space *space, const double *a, const double *b, double *out) {
    for (EACH_BLOCK(block, space)) {
        block->cone->jordan(block, a + block->offset, b + block->offset, out + block->offset);
    }
}

void space_eigenvalues(const Space *space, const double *a, double *spectrum) {
    for (EACH_CONE(block, space)) {
        block->cone->eigenvalues(block, a + block->offset, spectrum + block->spectrum_offset);
    }
}

void space_map(const Space *space, const double *a, ScalarFunction *f, const void *data, double *out) {
    for (EACH_BLOCK(block, space)) {
        block->cone->map(block, a + block->offset, f, data, out + block->offset);
    }
}

static double positive_part(double eigenvalue, const void *data) {
    (void)data;
    return eigenvalue < 0 ? 0 : eigenvalue;
}

void space_split(Space *space, const double *a, double *out) {
    space->frame++;
    for (EACH_BLOCK(block, space)) {
        if (block->cone->split) {
            block->cone->split(block, a + block->offset, out + block->offset);
        } else {
            block->cone->map(block, a + block->offset, positive_part, NULL, out + block->offset);
        }
    }
}

void space_project(Space *space, Side side, const double *a, double *out) {
    space_split(space, a, out);
    for (EACH_BLOCK(block, space)) {
        const bool is_whole = side == PRIMAL && block->kind == CONE_FREE;
        array_copy(is_whole ? block->shape.length : 0, a + block->offset, out + block->offset);
    }
}

void space_split_nearby(const Space *space, const double *a, double *out) {
    for (EACH_BLOCK(block, space)) {
        if (block->cone->split_nearby) {
            block->cone->split_nearby(block, a + block->offset, out + block->offset);
        } else {
            block->cone->map(block, a + block->offset, positive_part, NULL, out + block->offset);
        }
    }
}

bool space_scale(Space *space, const double *x, const double *s) {
    const Phase before = clock_enter(&space->context->clock, PHASE_SCALING);
    bool interior = true;
    space->frame++;
    for (EACH_BLOCK(block, space)) { /* no early exit: the other members of a grid would wait */
        interior &= block->cone->scale(block, x + block->offset, s + block->offset);
    }
    interior = comm_all(space->context, interior);
    clock_enter(&space->context->clock, before);
    return interior;
}

void space_scale_dual(const Space *space, const double *a, double *out) {
    for (EACH_BLOCK(block, space)) {
        block->cone->scale_dual(block, a + block->offset, out + block->offset);
    }
}

void space_unscale_primal(const Space *space, const double *a, double *out) {
    for (EACH_BLOCK(block, space)) {
        block->cone->unscale_primal(block, a + block->offset, out + block->offset);
    }
}

void space_apply_hessian(const Space *space, const double *a, double *out) {
    for (EACH_BLOCK(block, space)) {
        if (block->cone->apply_hessian) {
            block->cone->apply_hessian(block, a + block->offset, out + block->offset);
        } else {
            array_copy(block->shape.length, a + block->offset, out + block->offset);
        }
    }
}

void space_blend(const Space *space, Blend weights, double *out) {
    for (EACH_BLOCK(block, space)) {
        block->cone->blend(block, weights, out + block->offset);
    }
}

void space_subtract_product(const Space *space, const double *dx, const double *ds, double *out) {
    for (EACH_CONE(block, space)) {
        block->cone->subtract_product(block, dx + block->offset, ds + block->offset, out + block->offset);
    }
}

void space_divide(const Space *space, double *a) {
    for (EACH_CONE(block, space)) {
        block->cone->divide(block, a + block->offset);
    }
}

Steps space_boundary(const Space *space, const double *dx, const double *ds, double limit) {
    double steps[2] = {limit, limit};
    for (EACH_CONE(block, space)) {
        for (Side side = PRIMAL; side <= DUAL; side++) {
            /* The members of a grid must start from the same limit. */
            const double bound = block->shape.layout.grid ? limit : fmax(steps[side], 1e-100);
            const double *d = (side == PRIMAL ? dx : ds) + block->offset;
            steps[side] = fmin(steps[side], block->cone->boundary(block, side, d, bound));
        }
    }
    comm_reduce(space->context, steps, 2, MPI_MIN);
    return (Steps){steps[PRIMAL], steps[DUAL]};
}
