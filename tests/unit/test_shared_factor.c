/* The shared sparse factor, on matrices whose elimination trees have a planted shape. */
#include "harness.h"
#include "linalg/sparse/shared_factor.h"

#include <math.h>

/* A tree of full squares on the diagonal, each tied to some rows of its ancestors. They are numbered as in a
 * heap, and the last is the root. */
typedef struct {
    const char *name;
    double density; /* of the ties */
    int squares;
    int width;
    int children;
    bool forks; /* Its branches are worth sharing. */
} Tree;

static bool is_above(Tree tree, int upper, int lower) {
    int place = tree.squares - 1 - lower;
    while (place > tree.squares - 1 - upper) {
        place = (place - 1) / tree.children;
    }
    return place == tree.squares - 1 - upper;
}

/* The diagonal dominates, and its last `negative` entries are below 0. Each entry is split between two ranks,
 * and b gets the product with x. */
static SparseShare plant(Pool *pool, Tree tree, int negative, const double *x, double *b) {
    const Context *context = pool->context;
    const int order = tree.squares * tree.width;
    const int64_t most = (int64_t)order * order / 2 + order;
    const SparseShare share = {order, NEW(pool, int64_t, order + 1), NEW(pool, int, most),
                               NEW(pool, double, most)};
    int64_t count = 0;
    for (int j = 0; j < order; share.start[++j] = count) {
        for (int i = j; i < order; i++) {
            const bool is_inside = i / tree.width == j / tree.width;
            if (!is_inside &&
                (!is_above(tree, i / tree.width, j / tree.width) || random_between(0, 1) >= tree.density)) {
                continue;
            }
            const double value = i == j ? (j < order - negative ? order : -order) : random_between(-1, 1);
            const int halves = (random_below(context->size) == context->rank) +
                               (random_below(context->size) == context->rank);
            b[i] += value * x[j];
            b[j] += i == j ? 0 : value * x[i];
            share.rows[count] = i;
            share.values[count] = halves * value / 2;
            count += halves > 0;
        }
    }
    return share;
}

static void check_tree(Context *context, Tree tree, int negative) {
    SCOPED(pool_release) Pool pool = {.context = context};
    SCOPED(shared_factor_destroy) SharedFactor factor = {0};
    const int order = tree.squares * tree.width;
    double *x = NEW(&pool, double, order);
    double *b = NEW(&pool, double, order);
    for (int i = 0; i < order; i++) {
        x[i] = random_between(-1, 1);
    }
    const SparseShare share = plant(&pool, tree, negative, x, b);
    name_case("%s, with %d negative pivots", tree.name, negative);
    CHECK(shared_factor_create(&pool, share, &factor) == OK);

    /* A failure in the first leaf must reach all ranks, and leave nothing behind. */
    const bool has_first = share.start[1] > 0 && share.rows[0] == 0;
    const double first = share.values[0];
    share.values[0] = has_first ? 0 : first;
    CHECK(shared_factor_run(&factor) == -1);
    share.values[0] = first;

    context->flops = 0;
    CHECK(shared_factor_run(&factor) == negative);
    const double busiest = comm_max(context, context->flops) / comm_sum(context, context->flops);
    CHECK(tree.forks && context->size > 1 ? busiest < 0.7 : busiest == 1);
    tasks_solve(&factor.tasks, b);
    double error = 0;
    for (int i = 0; i < order; i++) {
        error += fabs(b[i] - x[i]);
    }
    CHECK_SMALL(error / order, 1e-14);
}

void run_tests(Context *context, Pool *pool) {
    (void)pool;
    static const Tree trees[] = {
        {"one number", 1, 1, 1, 1, false},       {"a chain", 1, 12, 40, 1, false},
        {"a binary tree", 0.3, 15, 90, 2, true}, {"a sparse tree", 0.002, 13, 110, 3, true},
        {"a star", 0.5, 120, 12, 120, true},     {"a forest", 0, 60, 25, 60, true},
    };
    for (int i = 0; i < COUNT_OF(trees); i++) {
        check_tree(context, trees[i], 0);
        check_tree(context, trees[i], MIN(5, trees[i].width));
    }
    CHECK(context->error == OK);
}
