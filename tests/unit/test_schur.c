/* The assembly's formulas and the back ends against the plain definition, M y = A G H G' A' y. */
#include "base/array.h"
#include "base/comm/comm.h"
#include "linalg/sparse/partition.h"
#include "plan/assembly_plan.h"
#include "plan/stable_plan.h"
#include "plan/subdomain_plan.h"
#include "product/precise/holders.h"
#include "sample.h"
#include "schur/assembly/assembly.h"
#include "schur/symbolic/fill.h"

#include <math.h>
#include <signal.h>

typedef struct {
    AssemblyTarget target;
    int order;
    double *matrix;
} Capture;

static void capture(AssemblyTarget *target, Contribution part) {
    const Capture *self = (const Capture *)target;
    for (int64_t i = 0; i < part.count; i++) {
        CHECK(part.rows[i] >= (i == 0 ? part.column : part.rows[i - 1] + 1));
        self->matrix[part.rows[i] + (int64_t)part.column * self->order] +=
            part.weight * part.values[i * part.stride];
    }
}

static void apply_plainly(const Program *program, Vector y, double *work[2], Vector out) {
    const Space *space = program->space;
    array_zero(space->length, work[0]);
    operator_add_adjoint(&program->a, 1, y, work[0]);
    space_scale_dual(space, work[0], work[0]);
    space_apply_hessian(space, work[0], work[1]);
    space_unscale_primal(space, work[1], work[1]);
    operator_apply(&program->a, work[1], out);
}

static void check_entries(SchurSetup setup, Pool *pool, double *work[2]) {
    const int m = (int)setup.program->b.length;
    const int *position = setup.structure->position;
    Assembly assembly;
    Capture target = {{capture, NULL, NULL}, m, NEW(pool, double, (int64_t)m *m)};
    CHECK(assembly_create(setup.program->space, setup.program->problem, setup.structure, NULL, &assembly) ==
          OK);
    CHECK(assemble(&assembly, 0, &target.target));
    assembly_destroy(&assembly);
    comm_reduce(pool->context, target.matrix, (int64_t)m * m, MPI_SUM);
    double *unit = NEW(pool, double, m);
    double *column = NEW(pool, double, m);
    double worst = 0;
    for (int j = 0; j < m; j++) {
        unit[j] = 1;
        apply_plainly(setup.program, vector_of(m, unit), work, vector_of(m, column));
        unit[j] = 0;
        for (int i = 0; i < m; i++) {
            const int64_t place = MAX(position[i], position[j]) + (int64_t)MIN(position[i], position[j]) * m;
            const double error = fabs(target.matrix[place] - column[i]) / (1 + column[j] + fabs(column[i]));
            worst = error <= worst ? worst : error;
        }
    }
    CHECK_SMALL(worst, 1e-11);
}

static void check_backend(SchurSetup setup, const Backend *backend, bool single, Pool *pool,
                          double *work[2]) {
    const Vector y = vector_like(pool, setup.program->b);
    const Vector image = vector_like(pool, setup.program->b);
    for (int64_t i = 0; i < y.length; i++) {
        y.values[i] = sin(1.0 + setup.program->rows->numbers[i]);
    }
    apply_plainly(setup.program, y, work, image);
    vector_copy(image, y);
    void *self = NULL;
    CHECK(backend->create(setup, &self) == OK);
    for (int repeat = 0; repeat < 2; repeat++) { /* the first factor must leave nothing behind */
        CHECK(backend->factor(self, (FactorRequest){.single = single}));
    }
    const Vector residual = vector_like(pool, setup.program->b);
    if (backend->lift) { /* A G H G'A' M^-1 is the identity */
        backend->lift(self, image, work[0], work[1]);
        space_apply_hessian(setup.program->space, work[0], work[1]);
        space_unscale_primal(setup.program->space, work[1], work[1]);
        operator_apply(&setup.program->a, work[1], residual);
        vector_add(-1, image, residual);
        CHECK_SMALL(vector_norm(residual) / vector_norm(image), 1e-12);
    }
    backend->solve(self, y);
    backend->destroy(self);
    apply_plainly(setup.program, y, work, residual);
    vector_add(-1, image, residual);
    CHECK_SMALL(vector_norm(residual) / vector_norm(image), single ? 1e-5 : 1e-12);
}

static void add_rank_one(Context *context, Problem *problem, int block, int matrix) {
    const int order = problem->blocks[block].order;
    for (int row = matrix % 2; row < order && context->rank == 0; row += 2) {
        for (int column = row; column < order; column += 2) {
            const double value = -(row + matrix + 1.0) * (column + matrix + 1.0) / 1024;
            entries_append(context, &problem->entries, (Entry){block, matrix, row, column, .value = value});
        }
    }
}

/* The last block is diagonal, with a coordinate for each constraint, which keeps M well conditioned. */
static void fill_problem(Context *context, Problem *problem, double density) {
    const int last = (int)problem->block_count - 1;
    for (int matrix = 1; matrix <= problem->constraint_count; matrix++) {
        for (int block = 0; block < last; block++) {
            if (matrix % 17 == 0 && problem->blocks[block].kind == CONE_SYMMETRIC) {
                add_rank_one(context, problem, block, matrix);
            } else if (random_below(block + 1) < 2) {
                add_random_entries(context, problem, block, matrix, matrix % 23 == 0 ? 1 : density);
            }
        }
        if (context->rank == 0) {
            entries_append(context, &problem->entries,
                           (Entry){last, matrix, matrix - 1, matrix - 1, .value = 3});
        }
    }
    CHECK(problem_settle(context, problem) == OK);
}

/* Every sparse back end can factor M in one order for all of it, whichever of them a plan would choose. */
static void order_whole(Pool *pool, const Problem *problem, SchurPlan *plan) {
    SchurStructure *whole = &plan->structure;
    Couplings couplings;
    for (int i = 0; backend_at(i); i++) {
        plan->backend = backend_at(i)->is_sparse && backend_at(i)->cost ? backend_at(i) : plan->backend;
    }
    whole->position = NEW(pool, int, whole->constraints);
    CHECK(list_couplings(pool, problem, whole->dense_count, &couplings) == OK);
    CHECK(predict_fill(pool->context, &couplings, whole->constraints, pool->context->size, whole->position,
                       &whole->fill) == OK);
}

/* Returns the assembly groups of the dense back end. */
static const AssemblyGroup *check_problem(Context *context, Pool *pool, Problem problem, double density) {
    SchurPlan dense;
    SchurPlan sparse;
    Ownership ownership;
    Program program;
    CHECK(assign_blocks(pool, problem.blocks, problem.block_count,
                        (OwnershipRequest){context->size, 4, 10, SCALING_NT}, &ownership) == OK);
    CHECK(measure_schur(pool, &problem, &dense) == OK);
    sparse = dense;
    CHECK(plan_schur(pool, &problem, (SchurRequest){SCHUR_DENSE, context->size, SCALING_NT}, &ownership,
                     &dense) == OK);
    order_whole(pool, &problem, &sparse);
    CHECK(plan_assembly(pool, &problem, &ownership, 8, &dense) == OK);
    CHECK(plan_assembly(pool, &problem, &ownership, 8, &sparse) == OK);
    CHECK(program_create(context, &problem, (ProgramLayout){&ownership, false, SET_WHOLE}, &program) == OK);
    Space *space = program.space;
    const double *x = random_interior(space, &problem, pool);
    const double *s = random_interior(space, &problem, pool);
    double *work[2] = {space_new_vector(space, pool), space_new_vector(space, pool)};
    const SchurSetup setup = {&program, &dense.structure, NEW(pool, bool, problem.constraint_count)};
    for (Scaling scaling = SCALING_NT; scaling <= SCALING_HKM_IN_NT_FRAME; scaling++) {
        name_case("first block %d, density %g, scaling %d", problem.blocks[0].order, density, scaling);
        space_set_scaling(space, scaling);
        CHECK(space_scale(space, x, s));
        check_entries(setup, pool, work);
        check_backend(setup, &DENSE_BACKEND, false, pool, work);
        check_backend(setup, &DENSE_BACKEND, true, pool, work);
        if (!precise_obstacle(&problem)) {
            check_backend(setup, &DOUBLE_DOUBLE_BACKEND, false, pool, work);
        }
        if (scaling == SCALING_NT) {
            check_backend(setup, &QR_BACKEND, false, pool, work);
        }
        for (int i = 0; backend_at(i); i++) {
            if (backend_at(i)->is_sparse && backend_at(i)->cost) {
                check_backend((SchurSetup){&program, &sparse.structure, setup.dropped}, backend_at(i), false,
                              pool, work);
            }
        }
    }
    program_destroy(&program);
    entries_free(&problem.entries);
    return dense.structure.assembly_groups;
}

/* Two equal blocks with constraints of their own: each half of the ranks needs only one of them. */
static void check_assembly_groups(Context *context, Pool *pool) {
    BlockSpec blocks[] = {{CONE_SYMMETRIC, 24, false}, {CONE_SYMMETRIC, 24, false}};
    Problem problem = {40, (double[40]){0}, COUNT_OF(blocks), .blocks = blocks};
    for (int matrix = 1; matrix <= problem.constraint_count; matrix++) {
        add_random_entries(context, &problem, matrix % 2, matrix, 1);
    }
    CHECK(problem_settle(context, &problem) == OK);
    const AssemblyGroup *assembly_groups = check_problem(context, pool, problem, 1);
    const int half = context->size / 2;
    CHECK(assembly_groups && assembly_groups[0].first == 0 && assembly_groups[0].count == half);
    CHECK(assembly_groups && assembly_groups[1].first == half && assembly_groups[1].count == half);
}

/* Constraint i is the diagonal entry i, whose column of M needs column i of the scaling and no other. */
static void check_holders(Context *context, Pool *pool) {
    enum {
        ORDER = 128
    };
    name_case("a fixed diagonal");
    BlockSpec spec = {CONE_SYMMETRIC, ORDER, false};
    Problem problem = {ORDER, (double[ORDER]){0}, 1, .blocks = &spec};
    for (int i = 0; i < ORDER && context->rank == 0; i++) {
        entries_append(context, &problem.entries, (Entry){0, 1 + i, i, i, .value = 1});
    }
    CHECK(problem_settle(context, &problem) == OK);
    Ownership ownership = {context->size, 8, 1, &spec, &(Owners){0, context->size, 1}, 0};
    SchurPlan plan;
    Program program;
    Assembly assembly;
    CHECK(measure_schur(pool, &problem, &plan) == OK);
    CHECK(plan_schur(pool, &problem, (SchurRequest){SCHUR_DENSE, context->size, SCALING_NT}, &ownership,
                     &plan) == OK);
    CHECK(plan_assembly(pool, &problem, &ownership, 8, &plan) == OK);
    CHECK(program_create(context, &problem, (ProgramLayout){&ownership, false, SET_WHOLE}, &program) == OK);
    Space *space = program.space;
    CHECK(space_scale(space, random_interior(space, &problem, pool), random_interior(space, &problem, pool)));
    double *work[2] = {space_new_vector(space, pool), space_new_vector(space, pool)};
    check_entries((SchurSetup){&program, &plan.structure, NULL}, pool, work);
    CHECK(assembly_create(space, &problem, &plan.structure, NULL, &assembly) == OK);
    CHECK(comm_sum(context, (double)assembly.replicas.asked_from[context->size]) < ORDER / 4.0);
    assembly_destroy(&assembly);
    program_destroy(&program);
    entries_free(&problem.entries);
}

enum {
    SIDE = 6,
    CELLS = SIDE * SIDE,
    MESH_CONSTRAINTS = 3 * CELLS + 2,
};

static void add_to_mesh(Context *context, Problem *problem, int block, int matrix, int position) {
    const int row = position / 4;
    const int column = problem->blocks[block].kind == CONE_NONNEGATIVE ? row : MAX(row, position % 4);
    const Entry entry = {block, matrix, row, column, .value = random_between(1, 2)};
    if (context->rank == 0) {
        entries_append(context, &problem->entries, entry);
    }
}

/* Each cell has a constraint of its own, and one with each of two neighbours. One more meets every cell, and
 * the last meets none. */
static void fill_mesh(Context *context, Problem *problem) {
    for (int cell = 0; cell < CELLS; cell++) {
        problem->blocks[cell] = (BlockSpec){cell % 5 == 0 ? CONE_NONNEGATIVE : CONE_SYMMETRIC, 4, false};
    }
    for (int cell = 0; cell < CELLS; cell++) {
        for (int k = 0; k < 3; k++) {
            add_to_mesh(context, problem, cell, 1 + 3 * cell + k, 5 * k);
        }
        add_to_mesh(context, problem, (cell + 1) % CELLS, 2 + 3 * cell, 3);
        add_to_mesh(context, problem, (cell + SIDE) % CELLS, 3 + 3 * cell, 7);
        add_to_mesh(context, problem, cell, 1 + 3 * CELLS, 15);
    }
    CHECK(problem_settle(context, problem) == OK);
}

/* Rank 0 factors a sparse QR alone, so it takes no more work on many ranks than on one. */
static void check_prospect_of_stable(Context *context, const Problem *problem, Plan plan) {
    plan.ownership.busiest_cost = plan.iteration_cost = 1e6;
    plan.ownership.ranks = 1;
    const MemoryCheck roomy = {.spare_bytes = INFINITY, .spare_of_first = INFINITY};
    const StablePlan alone = plan_stable(context, problem, &plan, (NewtonNeeds){0}, &roomy);
    plan.ownership.ranks = 1 << 20;
    const StablePlan many = plan_stable(context, problem, &plan, (NewtonNeeds){0}, &roomy);
    CHECK(alone.prospect == PROSPECT_CHEAP && many.prospect == PROSPECT_CHEAP);
}

/* With blocks on any of the first `owners` ranks, so that the others have nothing. */
static void check_subdomains(Context *context, Pool *pool, int owners, bool scattered) {
    name_case("subdomains on %d ranks, scattered %d", owners, scattered);
    BlockSpec blocks[CELLS];
    Owners of_block[CELLS];
    Problem problem = {MESH_CONSTRAINTS, (double[MESH_CONSTRAINTS]){0}, CELLS, .blocks = blocks};
    fill_mesh(context, &problem);
    for (int cell = 0; cell < CELLS; cell++) {
        of_block[cell] = (Owners){scattered ? (int)random_below(owners) : cell * owners / CELLS, 1, 1};
    }
    Ownership ownership = {context->size, 4, CELLS, blocks, of_block, scattered ? INFINITY : 0};
    SchurPlan plan;
    Couplings couplings;
    Program program;
    CHECK(measure_schur(pool, &problem, &plan) == OK);
    CHECK(list_couplings(pool, &problem, INFINITY, &couplings) == OK);
    CHECK(plan_subdomains(pool, &couplings, SCALING_NT, INFINITY, &ownership, &plan) == OK);
    CHECK(plan.backend == &SUBDOMAIN_BACKEND);
    check_prospect_of_stable(context, &problem, (Plan){plan, .ownership = ownership});
    CHECK(plan_assembly(pool, &problem, &ownership, 8, &plan) == OK);
    CHECK(program_create(context, &problem, (ProgramLayout){&ownership, false, SET_AS_NEEDED}, &program) ==
          OK);
    Space *space = program.space;
    CHECK(space_scale(space, random_interior(space, &problem, pool), random_interior(space, &problem, pool)));
    double *work[2] = {space_new_vector(space, pool), space_new_vector(space, pool)};
    const SchurSetup setup = {&program, &plan.structure, NEW(pool, bool, MESH_CONSTRAINTS)};
    check_backend(setup, plan.backend, false, pool, work);
    check_backend(setup, &SPARSE_QR_BACKEND, false, pool, work);
    program_destroy(&program);
    entries_free(&problem.entries);
}

/* Many more couplings than rows, which makes CHOLMOD regrow its workspace. */
static void check_wide_ordering(Pool *pool) {
    enum {
        ROWS = 500,
        COLUMNS = 20 * ROWS
    };
    const SparsePattern b = {ROWS, COLUMNS, NEW(pool, int64_t, COLUMNS + 1),
                             NEW(pool, int64_t, INT64_C(2) * COLUMNS)};
    for (int64_t j = 0; j < COLUMNS; j++) {
        b.index[2 * j] = j % (ROWS - 1);
        b.index[2 * j + 1] = b.index[2 * j] + 1;
        b.start[j + 1] = 2 * j + 2;
    }
    int64_t is_last[ROWS] = {1};
    int64_t order[ROWS];
    Fill fill;
    CHECK(sparse_order_with_last(b, is_last, order, &fill));
    for (int k = 0; k < ROWS; k++) { /* a path is eliminated from its free end */
        CHECK(order[k] == ROWS - 1 - k);
    }
}

static void ignore_signal(int number) {
    (void)number;
}

static void check_signal_actions(Context *context) {
    const struct sigaction given = {.sa_handler = ignore_signal, .sa_flags = SA_RESTART};
    const Edge edges[] = {{0, 1, 1}, {1, 0, 1}, {2, 3, 1}, {3, 2, 1}};
    int parts[4] = {0};
    struct sigaction before;
    struct sigaction after;
    name_case("%s", "a caller's handler of SIGTERM outlasts METIS");
    sigaction(SIGTERM, &given, &before);
    partition_graph(context, (Graph){4, (double[]){1, 1, 1, 1}, COUNT_OF(edges), edges}, 2, parts);
    sigaction(SIGTERM, &before, &after);
    CHECK(parts[0] != parts[2] && after.sa_handler == ignore_signal);
    CHECK((after.sa_flags & (SA_RESTART | SA_RESETHAND)) == SA_RESTART);
}

/* The block has many tiles, and each constraint more terms than the tiled formula takes at a time. */
static void check_full_constraints(Context *context, Pool *pool) {
    BlockSpec blocks[] = {{CONE_SYMMETRIC, 370, false}, {CONE_NONNEGATIVE, 11, false}};
    Problem problem = {11, (double[11]){0}, COUNT_OF(blocks), .blocks = blocks};
    fill_problem(context, &problem, 0.3);
    check_problem(context, pool, problem, 0.3);
}

/* Double-doubles store each of these kinds in a way of their own. */
static void check_stored_kinds(Context *context, Pool *pool) {
    BlockSpec blocks[] = {{CONE_HERMITIAN, 11, false},
                          {CONE_SECOND_ORDER, 9, false},
                          {CONE_ROTATED, 4, false},
                          {CONE_SYMMETRIC, 1, false},
                          {CONE_NONNEGATIVE, 40, false}};
    Problem problem = {40, (double[40]){0}, COUNT_OF(blocks), .blocks = blocks};
    fill_problem(context, &problem, 0.3);
    check_problem(context, pool, problem, 0.3);
}

void run_tests(Context *context, Pool *pool) {
    check_signal_actions(context);
    enum {
        M = 170
    };
    BlockSpec mixed[] = {{CONE_SYMMETRIC, 14, false}, {CONE_NONNEGATIVE, 20, false},
                         {CONE_SYMMETRIC, 5, false},  {CONE_SYMMETRIC, 2, false},
                         {CONE_SYMMETRIC, 3, false},  {CONE_SYMMETRIC, 6, false},
                         {CONE_NONNEGATIVE, M, false}};
    BlockSpec others[] = {{CONE_HERMITIAN, 13, false},  {CONE_SECOND_ORDER, 40, false},
                          {CONE_QUATERNION, 3, false},  {CONE_ROTATED, 4, false},
                          {CONE_EXCEPTIONAL, 3, false}, {CONE_HERMITIAN, 3, false},
                          {CONE_NONNEGATIVE, M, false}};
    BlockSpec large[] = {{CONE_SYMMETRIC, 60, false}, {CONE_NONNEGATIVE, M, false}};
    double b[M] = {0};
    const double densities[] = {0.001, 0.02, 0.5};
    const Problem shapes[] = {{M, b, COUNT_OF(mixed), .blocks = mixed},
                              {M, b, COUNT_OF(others), .blocks = others},
                              {M, b, COUNT_OF(large), .blocks = large}};
    check_wide_ordering(pool);
    check_stored_kinds(context, pool);
    if (context->size == 1) {
        check_full_constraints(context, pool);
    }
    check_subdomains(context, pool, context->size, false);
    check_subdomains(context, pool, context->size, true);
    check_subdomains(context, pool, (context->size + 1) / 2, true);
    if (context->size % 2 == 0) {
        check_assembly_groups(context, pool);
    }
    if (context->size > 1 && context->size <= 4) { /* with fewer tiles on a rank, balance comes first */
        check_holders(context, pool);
    }
    /* The density picks the formula, which does not depend on the ranks. So one rank tries every pair, and
     * each other count of ranks a third of them. */
    for (int i = 0; i < COUNT_OF(densities); i++) {
        for (int k = 0; k < COUNT_OF(shapes); k++) {
            if (context->size == 1 || (i + k + context->size / 3) % 3 == 0) {
                const double density = (k == 0 ? 2 : 1) * densities[i];
                Problem problem = shapes[k];
                fill_problem(context, &problem, density);
                check_problem(context, pool, problem, density);
            }
        }
    }
}
