#include "presolve/chordal/clique_points.h"

#include "base/array.h"
#include "linalg/dense/plain.h"

#include <math.h>

/* A clique that is to be completed needs this, over its norm. */
static const double LEAST_EIGENVALUE = 1e-14;

/* The search for a cut of s halves the share of mu that each overlap keeps, and then raises a shift. */
static const double FIRST_SHIFT = 1e-14; /* This is a share of the largest entry. */
static const double GROWTH_OF_SHIFT = 30;
enum {
    SHARES_TRIED = 12,
    SHIFTS_TRIED = 16,
};

/* An error in a tie comes back in the constraints on its rows, so it is measured as those would see it. */
static double weight_of_tie(const CliqueTree *tree, Entry own) {
    const int32_t *rows = tree->rows + tree->start[own.block];
    const double weight = fmax(tree->weights[rows[own.row]], tree->weights[rows[own.column]]);
    return weight > 0 ? weight : 1;
}

int64_t for_each_tie(Context *context, const CliqueTree *tree, TieHandler *handle, void *data) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const int parts = traits_of(tree->spec.kind)->parts;
    Overlap overlap = overlap_make(&pool, tree);
    int64_t count = 0;
    for (int32_t k = 0; k < tree->count && context->error == OK; k++) {
        overlap_find(tree, k, &overlap);
        for (int j = 0; j < overlap.shared; j++) {
            for (int number = 0; number <= j * parts; number++, count++) {
                const int i = number / parts;
                Entry own = {k, OBJECTIVE, overlap.here[i], overlap.here[j], 0, .part = number % parts};
                own.value = weight_of_tie(tree, own);
                const Entry above = {tree->parents[k],     OBJECTIVE,  overlap.in_parent[i],
                                     overlap.in_parent[j], -own.value, .part = own.part};
                if (handle) {
                    handle(own, above, count, data);
                }
            }
        }
    }
    return context->error == OK ? count : -1;
}

/* One for each clique. */
static Plain *make_matrices(Pool *pool, const CliqueTree *tree) {
    Plain *matrices = NEW(pool, Plain, tree->count);
    for (int32_t k = 0; k < tree->count && pool->context->error == OK; k++) {
        const int order = clique_order(tree, k);
        matrices[k] = plain_make(pool, order, order, traits_of(tree->spec.kind)->parts);
    }
    return matrices;
}

static double *number_at(const Plain *matrices, Entry entry) {
    return plain_at(matrices[entry.block], entry.row, entry.column) + entry.part;
}

static void add_entry(const Plain *matrices, Entry entry) {
    plain_set_mirrored(matrices[entry.block], entry.row, entry.column, entry.part,
                       *number_at(matrices, entry) + entry.value);
}

/* Gives each overlap its parent's numbers. */
static void copy_down(const CliqueTree *tree, Overlap overlap, const Plain *x) {
    for (int32_t k = tree->count - 1; k >= 0; k--) {
        overlap_find(tree, k, &overlap);
        for (int j = 0; j < overlap.shared; j++) {
            for (int i = 0; i < overlap.shared; i++) {
                array_copy(x[k].parts,
                           plain_at(x[tree->parents[k]], overlap.in_parent[i], overlap.in_parent[j]),
                           plain_at(x[k], overlap.here[i], overlap.here[j]));
            }
        }
    }
}

/* What its diagonal must gain for x to be clearly positive definite, within a factor of four. */
static double lack_of(Context *context, Plain x) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Plain trial = plain_make(&pool, x.rows, x.rows, x.parts);
    const double margin = LEAST_EIGENVALUE * sqrt(array_dot(plain_length(x), x.values, x.values));
    for (double shift = -margin; trial.values && margin > 0 && isfinite(shift);
         shift = fmax(margin, 4 * shift)) {
        array_copy(plain_length(x), x.values, trial.values);
        for (int i = 0; i < x.rows; i++) {
            *plain_at(trial, i, i) += shift;
        }
        if (plain_divide_by_root(trial, (Plain){x.rows, 0, x.parts, NULL})) {
            return shift + margin;
        }
    }
    return 0;
}

/* Cliques that differ by d may be as far as the root of d from any that have a completion. But once they
 * agree, d on the diagonal makes them semidefinite again. */
static Status reconcile(Pool *pool, const CliqueTree *tree, Overlap overlap, const Plain *x) {
    double *shifts = NEW(pool, double, tree->spec.order);
    TRY(pool->context->error);
    copy_down(tree, overlap, x);
    for (int32_t k = 0; k < tree->count; k++) {
        const double lack = lack_of(pool->context, x[k]);
        for (int64_t i = tree->start[k]; i < tree->start[k + 1]; i++) {
            shifts[tree->rows[i]] = fmax(shifts[tree->rows[i]], lack);
        }
    }
    for (int32_t k = 0; k < tree->count; k++) {
        for (int i = 0; i < x[k].rows; i++) {
            *plain_at(x[k], i, i) += shifts[tree->rows[tree->start[k] + i]];
        }
    }
    return pool->context->error;
}

/* With x = FF', turns F so that its rows in the overlap come nearest to those that R has, and gives R the
 * others. No inverse is taken, so x may be singular. */
static Status complete_clique(Context *context, const int32_t *rows, Overlap overlap, Plain x, Plain r) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const int own = x.rows - overlap.shared;
    int *shared_rows = NEW(&pool, int, overlap.shared);
    TRY(plain_root(context, x));
    for (int i = 0; i < overlap.shared; i++) {
        shared_rows[i] = rows[overlap.here[i]];
    }
    const Plain known = plain_pick(&pool, r, overlap.shared, shared_rows, r.columns, NULL);
    const Plain of_overlap = plain_pick(&pool, x, overlap.shared, overlap.here, x.columns, NULL);
    const Plain of_others = plain_pick(&pool, x, own, overlap.here + overlap.shared, x.columns, NULL);
    const Plain turn = plain_make(&pool, x.columns, r.columns, x.parts);
    const Plain found = plain_make(&pool, own, r.columns, x.parts);
    TRY(context->error);
    plain_multiply(ADJOINT, of_overlap, PLAIN, known, turn);
    TRY(plain_polar(context, turn));
    plain_multiply(PLAIN, of_others, PLAIN, turn, found);
    for (int j = 0; j < r.columns; j++) {
        for (int i = 0; i < own; i++) {
            array_copy(r.parts, plain_at(found, i, j),
                       plain_at(r, rows[overlap.here[overlap.shared + i]], j));
        }
    }
    return OK;
}

Status complete_cliques(Context *context, const CliqueTree *tree, Entries x, int32_t block, Entries *factor) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Plain r = plain_make(&pool, tree->spec.order, tree->largest, traits_of(tree->spec.kind)->parts);
    const Plain *matrices = make_matrices(&pool, tree);
    Overlap overlap = overlap_make(&pool, tree);
    TRY(context->error);
    for (int64_t i = 0; i < x.count; i++) {
        add_entry(matrices, x.items[i]);
    }
    TRY(reconcile(&pool, tree, overlap, matrices));
    for (int32_t k = tree->count - 1; k >= 0; k--) {
        overlap_find(tree, k, &overlap);
        TRY(complete_clique(context, tree->rows + tree->start[k], overlap, matrices[k], r));
    }
    return factor_append(context, r, block, factor);
}

/* Matrices for each clique. */
typedef struct {
    Context *context;
    const CliqueTree *tree;
    Plain *x;
    Plain *given; /* the block's s, with each entry in one clique */
    Plain *s;
    Plain *passed; /* Each clique passes this to its parent, on their overlap. */
    Overlap overlap;
} Cut;

static void load_entries(const CliqueTree *tree, Entries entries, const Plain *matrices) {
    for (int64_t i = 0; i < entries.count; i++) {
        Entry entry = entries.items[i];
        if (clique_tree_place(tree, &entry)) {
            add_entry(matrices, entry);
        }
    }
}

static void load_x(const Cut *cut, const BlockFactor *factor, Entries x) {
    const CliqueTree *tree = cut->tree;
    load_entries(tree, x, cut->x);
    for (int32_t k = 0; k < tree->count && factor->columns > 0; k++) {
        const Plain own = cut->x[k];
        const int32_t *rows = tree->rows + tree->start[k];
        for (int j = 0; j < own.columns; j++) {
            for (int i = 0; i < own.rows * own.parts; i++) {
                plain_at(own, 0, j)[i] =
                    block_factor_product(factor, rows[i / own.parts], rows[j], i % own.parts);
            }
        }
    }
    copy_down(tree, cut->overlap, cut->x);
}

/* out = b' a^-1 b, or false if a is not positive definite. It uses a and b up. */
static bool divide_between(Plain a, Plain b, Plain out) {
    const bool is_definite = plain_divide_by_root(a, b);
    if (is_definite) {
        plain_multiply(ADJOINT, b, PLAIN, b, out);
    }
    return is_definite;
}

/* Sets s on the overlap so that its Schur complement there is mu x^-1, as on the central path, and passes the
 * difference on. False if the rest of s is not positive definite. */
static bool cut_clique(const Cut *cut, int32_t k, double mu) {
    SCOPED(pool_release) Pool pool = {.context = cut->context};
    const int shared = cut->overlap.shared;
    const int *here = cut->overlap.here;
    const Plain s = cut->s[k];
    const int own = s.rows - shared;
    const Plain pivots = plain_pick(&pool, s, own, here + shared, own, here + shared);
    const Plain border = plain_pick(&pool, s, own, here + shared, shared, here);
    const Plain x = plain_pick(&pool, cut->x[k], shared, here, shared, here);
    const Plain identity = plain_make(&pool, shared, shared, s.parts);
    const Plain inverse = plain_make(&pool, shared, shared, s.parts);
    const Plain least = plain_make(&pool, shared, shared, s.parts);
    if (cut->context->error != OK || !divide_between(pivots, border, least)) {
        return false;
    }
    for (int i = 0; i < shared; i++) {
        *plain_at(identity, i, i) = 1;
    }
    if (mu > 0 && divide_between(x, identity, inverse)) {
        array_add((int64_t)shared * shared * s.parts, mu, inverse.values, least.values);
    }
    for (int j = 0; j < shared; j++) {
        for (int i = 0; i < shared; i++) {
            double *passed = plain_at(cut->passed[k], here[i], here[j]);
            array_combine(s.parts, 1, plain_at(s, here[i], here[j]), -1, plain_at(least, i, j), passed);
            array_copy(s.parts, plain_at(least, i, j), plain_at(s, here[i], here[j]));
            array_add(s.parts, 1, passed,
                      plain_at(cut->s[cut->tree->parents[k]], cut->overlap.in_parent[i],
                               cut->overlap.in_parent[j]));
        }
    }
    return true;
}

/* This is Cholesky's factorisation, front by front. */
static bool try_cut(Cut *cut, double mu, double shift) {
    const CliqueTree *tree = cut->tree;
    for (int32_t k = 0; k < tree->count; k++) {
        array_copy(plain_length(cut->s[k]), cut->given[k].values, cut->s[k].values);
        for (int i = 0; i < cut->s[k].rows; i++) {
            *plain_at(cut->s[k], i, i) += tree->homes[tree->rows[tree->start[k] + i]] == k ? shift : 0;
        }
    }
    bool is_definite = true;
    for (int32_t k = 0; k < tree->count && is_definite; k++) {
        overlap_find(tree, k, &cut->overlap);
        is_definite = cut_clique(cut, k, mu);
    }
    return is_definite;
}

static void cut_slack(Cut *cut, Entries s) {
    const CliqueTree *tree = cut->tree;
    double gap = 0;
    double largest = 0;
    for (int32_t k = 0; k < tree->count; k++) {
        gap += array_dot(plain_length(cut->x[k]), cut->x[k].values, cut->given[k].values);
    }
    for (int64_t i = 0; i < s.count; i++) {
        largest = fmax(largest, fabs(s.items[i].value));
    }
    const double mu = gap / (double)tree->start[tree->count];
    for (int trial = 0; trial < SHARES_TRIED + SHIFTS_TRIED && s.count > 0; trial++) {
        const double shift = FIRST_SHIFT * largest * pow(GROWTH_OF_SHIFT, trial - SHARES_TRIED);
        if (trial < SHARES_TRIED ? try_cut(cut, ldexp(mu, -trial), 0) : try_cut(cut, 0, shift)) {
            return;
        }
    }
}

static Status list_matrices(Context *context, const CliqueTree *tree, const Plain *matrices,
                            Entries *entries) {
    const ConeTraits *traits = traits_of(tree->spec.kind);
    for (int32_t k = 0; k < tree->count; k++) {
        for (Entry at = {.block = k}; at.column < matrices[k].columns; next_position(traits, &at)) {
            at.value = *number_at(matrices, at);
            TRY(at.value != 0 ? entries_append(context, entries, at) : OK);
        }
    }
    return OK;
}

typedef struct {
    const Plain *passed;
    double *ties;
} Multipliers;

static void take_multiplier(Entry own, Entry in_parent, int64_t number, void *data) {
    (void)in_parent;
    const Multipliers *multipliers = data;
    multipliers->ties[number] = *number_at(multipliers->passed, own) / own.value;
}

Status cut_point(Context *context, const CliqueTree *tree, const BlockFactor *factor, Entries x, Entries s,
                 CliquePoint *point) {
    SCOPED(pool_release) Pool pool = {.context = context};
    Cut cut = {context,
               tree,
               make_matrices(&pool, tree),
               make_matrices(&pool, tree),
               make_matrices(&pool, tree),
               make_matrices(&pool, tree),
               overlap_make(&pool, tree)};
    TRY(context->error);
    load_x(&cut, factor, x);
    load_entries(tree, s, cut.given);
    cut_slack(&cut, s);
    for_each_tie(context, tree, take_multiplier, &(Multipliers){cut.passed, point->ties});
    list_matrices(context, tree, cut.x, &point->x);
    list_matrices(context, tree, cut.s, &point->s);
    return context->error;
}
