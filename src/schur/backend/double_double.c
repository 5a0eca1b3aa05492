/* M is assembled and factored in double-doubles, whose digits make up for squaring the condition number. All
 * else stays in doubles. Refinement converges all the same, since it applies A', the scaling and A in turn,
 * and never their product. Unlike QR, this takes HKM scaling, and does not grow with the cone's dimension. */
#include "schur/backend/backend.h"

#include "base/array.h"
#include "base/rates.h"
#include "product/transfer.h"
#include "schur/precise/precise_factor.h"

#include <math.h>

/* A shift of the diagonal by 2 to minus this covers the rounding of the factor. */
enum {
    SHIFT_BITS = 93
};

/* Each number of the scaling is listed and sorted on its way to the block's holders. */
static const double COST_OF_MOVING_NUMBER = 2e3;
static const double BYTES_FOR_A_NUMBER = 130;
static const double BYTES_FOR_AN_ENTRY = 200;

typedef struct {
    Pool pool;
    SchurSetup setup;
    PreciseSpace space;
    PreciseProgram program;
    CyclicGrid grid;
    PreciseFactor factor;
    Word *sides[2]; /* These are x and z, with GHG'u = {x u z}. */
    Word *rows;
    bool *is_suspended;
    double *vector;
    double *whole;
} DoubleDouble;

static Status lay_out(DoubleDouble *wide) {
    Pool *pool = &wide->pool;
    Context *context = pool->context;
    const Problem *problem = wide->setup.program->problem;
    const Decimals data = {.entries = problem->entries};
    PreciseLoad *loads = NULL;
    TRY(measure_precise_loads(pool, problem, &loads));
    const Holder *holders = choose_holders(pool, problem, loads, context->size);
    TRY(agree(context));
    TRY(precise_space_create(pool, problem, &data, holders, &wide->space));
    return precise_program_create(pool, &wide->space, DOUBLE_DOUBLE_BITS, &wide->program);
}

static Status create(SchurSetup setup, void **self) {
    Context *context = setup.program->space->context;
    DoubleDouble *wide = *self = pool_own(context, sizeof *wide);
    TRY(agree(context));
    Pool *pool = &wide->pool;
    wide->setup = setup;
    TRY(lay_out(wide));
    const int m = wide->space.m;
    wide->grid = cyclic_grid_open(context);
    wide->sides[0] = precise_vector(pool, &wide->program);
    wide->sides[1] = precise_vector(pool, &wide->program);
    wide->rows = precise_row_vector(pool, &wide->program);
    wide->is_suspended = NEW(pool, bool, m);
    wide->vector = space_new_vector(setup.program->space, pool);
    wide->whole = NEW(pool, double, m);
    return precise_factor_create(pool, &wide->program, &wide->grid, &wide->factor);
}

/* A matrix block has both sides in its Schur form. For the others each is the scaling point Ge, but a
 * second-order cone's identity in doubles is longer by the root of 2. */
static void write_side(const Space *space, const Block *block, Side side, double *out) {
    const int64_t length = block->shape.length;
    if (traits_of(block->kind)->is_matrix) {
        array_copy(length, side == PRIMAL ? block->left : block->right, out);
    } else if (block->kind == CONE_FREE) {
        vector_fill(sqrt(space->free_weight), (Vector){.length = length, .values = out});
    } else {
        block->cone->identity(block, out);
        block->cone->unscale_primal(block, out, out);
        array_scale(length, traits_of(block->kind)->is_separable ? 1 : M_SQRT1_2, out);
    }
}

/* The rounding of a side changes M by a small share in every direction, which refinement makes up for. A
 * doubled block counts twice in M. */
static Status load_side(DoubleDouble *wide, Side side) {
    const Space *space = wide->setup.program->space;
    SCOPED(entries_free) Entries given = {0};
    SCOPED(entries_free) Entries stored = {0};
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        write_side(space, block, side, wide->vector + block->offset);
    }
    if (vector_to_entries(space, wide->vector, &given) == OK) {
        list_stored_terms(&wide->space, &given, M_SQRT1_2, &stored);
    }
    entries_free(&given);
    TRY(agree(space->context));
    TRY(precise_space_deliver(&wide->space, &stored));
    vector_from_terms(&wide->program, &stored, wide->sides[side]);
    return OK;
}

/* Nothing breaks down here, so no request has a shift. */
static bool factor(void *self, FactorRequest request) {
    (void)request;
    DoubleDouble *wide = self;
    const Program *program = wide->setup.program;
    for (int64_t i = 0; i < program->b.length; i++) {
        wide->is_suspended[program->rows->numbers[i]] = wide->setup.dropped[i];
    }
    comm_reduce_flags(wide->pool.context, true, wide->is_suspended, wide->space.m);
    const Side second = program->space->scaling == SCALING_NT ? PRIMAL : DUAL;
    return load_side(wide, PRIMAL) == OK && (second == PRIMAL || load_side(wide, DUAL) == OK) &&
           precise_factor_run(&wide->factor, wide->sides[PRIMAL], wide->sides[second],
                              (Regularisation){SHIFT_BITS, true, wide->is_suspended});
}

static void solve(void *self, Vector x) {
    DoubleDouble *wide = self;
    const Arithmetic *a = &wide->program.a;
    gather_whole(wide->setup.program, x, wide->whole);
    a->from_doubles(a, wide->space.m, (const Word *)wide->whole, wide->rows);
    cyclic_solve(&wide->factor.m, wide->rows);
    a->to_doubles(a, wide->space.m, wide->rows, (Word *)wide->whole);
    for (int64_t i = 0; i < x.length; i++) {
        x.values[i] = wide->whole[wide->setup.program->rows->numbers[i]];
    }
}

static void destroy(void *self) {
    DoubleDouble *wide = self;
    if (wide) {
        precise_space_destroy(&wide->space);
        cyclic_grid_close(&wide->grid);
        pool_release(&wide->pool);
    }
}

/* A block is whole on each rank that holds it, so a rank may have the largest beside its share. */
static BackendCost cost_as_stable(const StableRequest *request) {
    const Arithmetic a = double_double_arithmetic();
    const Problem *problem = request->problem;
    const int m = request->structure->constraints;
    const int ranks = request->ownership->ranks;
    double sums[2] = {0, 0}; /* They are the cost of the blocks, and their bytes. */
    double most_bytes = 0;
    if (m == 0 || precise_obstacle(problem)) {
        return (BackendCost){.factor = INFINITY, .elapsed = INFINITY};
    }
    for (int64_t first = 0; first < problem->entries.count;
         first = entries_block_end(&problem->entries, first)) {
        const BlockSpec spec = problem->blocks[problem->entries.items[first].block];
        const PreciseLoad load = precise_load_at(problem, first);
        const double length = (double)length_of(stored_spec(spec));
        const double bytes = BYTES_FOR_A_NUMBER * length + BYTES_FOR_AN_ENTRY * load.entries;
        sums[0] += precise_assembly_cost(&a, spec, load) + COST_OF_MOVING_NUMBER * length;
        sums[1] += bytes;
        most_bytes = fmax(most_bytes, bytes);
    }
    comm_reduce(request->context, sums, COUNT_OF(sums), MPI_SUM);
    const double bytes = (double)sizeof(Word) * a.words * cyclic_numbers(&a, m, ranks) + sums[1] / ranks +
                         comm_max(request->context, most_bytes);
    const double cost = bytes < request->bytes_allowed ? sums[0] + cyclic_cost(&a, m) : INFINITY;
    return (BackendCost){.factor = cost, .elapsed = cost / ranks};
}

const Backend DOUBLE_DOUBLE_BACKEND = {.cost_as_stable = cost_as_stable,
                                       .takes_hkm = true,
                                       .name = "Cholesky in double-doubles",
                                       .create = create,
                                       .factor = factor,
                                       .solve = solve,
                                       .destroy = destroy};
