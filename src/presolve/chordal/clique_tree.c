/* The supernodes of a minimum degree order are cliques already. Every cut between two adds an equation for
 * each number that they share, so they are merged wherever that is cheaper. */
#include "presolve/chordal/clique_tree.h"

#include "base/array.h"
#include "base/comm/index_set.h"
#include "base/rates.h"
#include "cone/cone.h"
#include "linalg/sparse/sparse.h"

#include <math.h>

/* This is the number of one triangle's positions, over the square. */
static const double MOST_DENSITY = 1.0 / 6;
/* An iteration must gain this, as the ties make the last digits far dearer. */
static const double LEAST_GAIN = 3;

/* A supernode, with those that it has taken in. */
typedef struct {
    int32_t parent; /* A root has -1. */
    int32_t top;    /* itself, or an ancestor that it was merged into */
    double order;
    double shared; /* rows, with the parent */
    double met;    /* This is at least the number of constraints with entries in it. */
    double ties;   /* the equations that join it to its parent and children */
} Node;

typedef struct {
    BlockSpec spec;
    SupernodePattern pattern;
    const int64_t *order; /* the rows as they are eliminated */
    int32_t *node_of;     /* each row */
    Node *nodes;
    double constraints;
} Elimination;

static double ties_of(const Elimination *tree, const Node *node) {
    return (double)dimension_of((BlockSpec){tree->spec.kind, (int32_t)node->shared, false});
}

/* Its equations are a front of the sparse factor, which leaves those with the parent to that. */
static double cost_of(const Elimination *tree, Node node) {
    const double front = node.met + node.ties;
    const double left = ties_of(tree, &node);
    const double entries = (front * front - left * left) / 2;
    const BlockSpec spec = {tree->spec.kind, (int32_t)node.order, false};
    return block_cost(spec, SCALING_NT) + COST_CLIQUE_PRODUCT * front * front / 2 +
           COST_SUPERNODAL_FLOP * (front * front * front - left * left * left) / 3 +
           (COST_SUPERNODAL_ENTRY + SOLVES_FOR_A_FACTOR * COST_SPARSE_SOLVE_ENTRY) * entries +
           (COST_SUPERNODAL_ROW + SOLVES_FOR_A_FACTOR * COST_SUPERNODAL_SOLVE_ROW) * (front - left);
}

static double cost_as_a_whole(const Elimination *tree, Node node) {
    const BlockSpec spec = {tree->spec.kind, (int32_t)node.order, tree->spec.kind == CONE_SYMMETRIC};
    const double dense = node.met * node.met * (node.met / 3 + COST_DENSE_ENTRY);
    return fmin(cost_of(tree, node), block_cost(spec, SCALING_HKM) + dense);
}

static int32_t top_of(Node *nodes, int32_t k) {
    while (nodes[k].top != k) {
        k = nodes[k].top = nodes[nodes[k].top].top;
    }
    return k;
}

/* Returns whether the node went into its parent. */
static bool merge(const Elimination *tree, int32_t k, bool only_to_gain) {
    const Node child = tree->nodes[k];
    if (child.top != k || child.parent < 0) {
        return false;
    }
    Node *parent = &tree->nodes[top_of(tree->nodes, child.parent)];
    Node both = *parent;
    both.order += child.order - child.shared;
    both.met = fmin(tree->constraints, both.met + child.met);
    both.ties += child.ties - 2 * ties_of(tree, &child);
    if (only_to_gain && cost_of(tree, both) > cost_of(tree, child) + cost_of(tree, *parent)) {
        return false;
    }
    *parent = both;
    tree->nodes[k].top = both.top;
    return true;
}

/* The widest cuts go first, as their equations weigh on all the others. */
static Status merge_to_gain(Pool *pool, const Elimination *tree) {
    const int64_t count = tree->pattern.count;
    Ranked *cuts = NEW(pool, Ranked, count);
    TRY(pool->context->error);
    for (int64_t k = 0; k < count; k++) {
        cuts[k] = (Ranked){tree->nodes[k].shared, k};
    }
    sort_heaviest_first(count, cuts);
    for (bool has_merged = true; has_merged;) {
        has_merged = false;
        for (int64_t k = 0; k < count; k++) {
            has_merged |= merge(tree, (int32_t)cuts[k].index, true);
        }
    }
    return OK;
}

static double total_cost(const Elimination *tree, double cost(const Elimination *tree, Node node)) {
    double total = 0;
    for (int32_t k = 0; k < tree->pattern.count; k++) {
        total += tree->nodes[k].top == k ? cost(tree, tree->nodes[k]) : 0;
    }
    return total;
}

static void describe_nodes(const Elimination *tree) {
    const SupernodePattern *p = &tree->pattern;
    for (int32_t k = 0; k < p->count; k++) {
        for (int64_t j = p->first_column[k]; j < p->first_column[k + 1]; j++) {
            tree->node_of[tree->order[j]] = k;
        }
    }
    for (int32_t k = 0; k < p->count; k++) {
        Node *node = &tree->nodes[k];
        const int64_t first_shared = p->first_row[k] + p->first_column[k + 1] - p->first_column[k];
        node->top = k;
        node->order = (double)(p->first_row[k + 1] - p->first_row[k]);
        node->shared = (double)(p->first_row[k + 1] - first_shared);
        node->parent = node->shared > 0 ? tree->node_of[tree->order[p->rows[first_shared]]] : -1;
        node->ties += ties_of(tree, node);
        if (node->parent >= 0) {
            tree->nodes[node->parent].ties += ties_of(tree, node);
        }
    }
}

static void count_constraints(Entries entries, int32_t *last_matrix, Elimination *tree) {
    int32_t matrix = OBJECTIVE;
    for (const Entry *entry = entries.items; entry < entries.items + entries.count; entry++) {
        const int32_t k = MIN(tree->node_of[entry->row], tree->node_of[entry->column]);
        tree->constraints += entry->matrix != matrix;
        tree->nodes[k].met += entry->matrix != last_matrix[k];
        last_matrix[k] = matrix = entry->matrix;
    }
}

/* As a pattern with a column for each clique, which sorts their rows. */
static Status list_rows(Pool *scratch, const Elimination *from, const int32_t *numbers, CliqueTree *tree) {
    const SupernodePattern *p = &from->pattern;
    const int64_t total = tree->start[tree->count];
    int64_t *rows = NEW(scratch, int64_t, total);
    int64_t *cliques = NEW(scratch, int64_t, total);
    TRY(scratch->context->error);
    int64_t next = 0;
    for (int32_t k = 0; k < p->count; k++) {
        const int64_t own = p->first_column[k + 1] - p->first_column[k];
        const int64_t end = from->nodes[k].top == k ? p->first_row[k + 1] : p->first_row[k] + own;
        for (int64_t i = p->first_row[k]; i < end; i++, next++) {
            rows[next] = from->order[p->rows[i]];
            cliques[next] = numbers[top_of(from->nodes, k)];
            tree->homes[rows[next]] =
                i < p->first_row[k] + own ? (int32_t)cliques[next] : tree->homes[rows[next]];
        }
    }
    SparsePattern by_clique;
    TRY(sparse_pattern_of(scratch, tree->spec.order, total, rows, cliques, &by_clique));
    for (int64_t i = 0; i < total; i++) {
        tree->rows[i] = (int32_t)by_clique.index[i];
    }
    return OK;
}

static Status list_cliques_of(Pool *pool, Pool *scratch, const Elimination *from, CliqueTree *tree) {
    Node *nodes = from->nodes;
    const int64_t count = from->pattern.count;
    int32_t *numbers = NEW(scratch, int32_t, count);
    tree->parents = NEW(pool, int32_t, count);
    tree->start = NEW(pool, int64_t, count + 1);
    tree->homes = NEW(pool, int32_t, tree->spec.order);
    TRY(pool->context->error);
    for (int32_t k = 0; k < count; k++) {
        if (nodes[k].top == k) {
            tree->largest = MAX(tree->largest, (int32_t)nodes[k].order);
            tree->start[tree->count + 1] = tree->start[tree->count] + (int64_t)nodes[k].order;
            numbers[k] = tree->count++;
        }
    }
    for (int32_t k = 0; k < count; k++) {
        if (nodes[k].top == k) {
            tree->parents[numbers[k]] = nodes[k].parent < 0 ? -1 : numbers[top_of(nodes, nodes[k].parent)];
        }
    }
    tree->rows = NEW(pool, int32_t, tree->start[tree->count]);
    return list_rows(scratch, from, numbers, tree);
}

static Status weigh_rows(Pool *pool, Entries entries, CliqueTree *tree) {
    tree->weights = NEW(pool, double, tree->spec.order);
    TRY(pool->context->error);
    for (const Entry *entry = entries.items; entry < entries.items + entries.count; entry++) {
        const double size = entry->matrix == OBJECTIVE ? 0 : fabs(entry->value);
        tree->weights[entry->row] = fmax(tree->weights[entry->row], size);
        tree->weights[entry->column] = fmax(tree->weights[entry->column], size);
    }
    return OK;
}

/* Independent parts need no cliques to be split, so the cuts must gain over those. */
static Status cut_if_it_gains(Pool *pool, Pool *scratch, Entries entries, Elimination *from,
                              CliqueTree *tree) {
    const int64_t count = from->pattern.count;
    int32_t *last_matrix = NEW(scratch, int32_t, count);
    from->node_of = NEW(scratch, int32_t, tree->spec.order);
    from->nodes = NEW(scratch, Node, count);
    Elimination whole = {from->spec, from->pattern, .nodes = NEW(scratch, Node, count)};
    TRY(pool->context->error);
    describe_nodes(from);
    count_constraints(entries, last_matrix, from);
    whole.constraints = from->constraints;
    for (int64_t k = 0; k < count; k++) {
        whole.nodes[k] = from->nodes[k];
    }
    for (int32_t k = 0; k < count; k++) {
        merge(&whole, k, false);
    }
    TRY(merge_to_gain(scratch, from));
    tree->cost = total_cost(from, cost_of);
    if (LEAST_GAIN * tree->cost >= total_cost(&whole, cost_as_a_whole)) {
        return OK;
    }
    TRY(weigh_rows(pool, entries, tree));
    return list_cliques_of(pool, scratch, from, tree);
}

static Status cut_in_order(Pool *pool, Entries entries, SparsePattern lower, Ordering ordering,
                           CliqueTree *tree) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    SparseFactor *factor = sparse_factor_create(pool->context, lower, ordering, NOT_REPEATED);
    if (factor) {
        Elimination from = {tree->spec, sparse_factor_supernodes(factor),
                            .order = sparse_factor_order(factor)};
        cut_if_it_gains(pool, &scratch, entries, &from, tree);
    }
    sparse_factor_destroy(factor);
    return pool->context->error;
}

static bool has_a_full_matrix(Entries entries, double most) {
    bool found = false;
    for (int64_t first = 0, end = 0; first < entries.count && !found; first = end) {
        end = entries_matrix_end(&entries, first);
        found = (double)(end - first) > most;
    }
    return found;
}

Status clique_tree_find(Pool *pool, BlockSpec spec, Entries entries, bool is_thorough, CliqueTree *tree) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    const double most = MOST_DENSITY * spec.order * spec.order;
    *tree = (CliqueTree){.spec = spec};
    if (has_a_full_matrix(entries, most * traits_of(spec.kind)->parts)) {
        return OK;
    }
    int64_t *rows = NEW(&scratch, int64_t, entries.count);
    int64_t *columns = NEW(&scratch, int64_t, entries.count);
    TRY(pool->context->error);
    for (int64_t k = 0; k < entries.count; k++) {
        rows[k] = entries.items[k].column;
        columns[k] = entries.items[k].row;
    }
    SparsePattern lower;
    TRY(sparse_pattern_of(&scratch, spec.order, entries.count, rows, columns, &lower));
    if ((double)lower.start[spec.order] > most) {
        return OK;
    }
    TRY(cut_in_order(pool, entries, lower, ORDER_MINIMUM_DEGREE, tree));
    const double ordering_cost = COST_OF_DISSECTING_ENTRY * (double)lower.start[spec.order];
    if (tree->count == 0 || !is_thorough || tree->cost < ordering_cost) {
        return OK;
    }
    CliqueTree other = {.spec = spec};
    TRY(cut_in_order(pool, entries, lower, ORDER_DISSECTION, &other));
    *tree = other.count > 0 && other.cost < tree->cost ? other : *tree;
    return OK;
}

static int place_in(const CliqueTree *tree, int32_t clique, int32_t row) {
    return (int)find_number(tree->rows + tree->start[clique], clique_order(tree, clique), row);
}

bool clique_tree_place(const CliqueTree *tree, Entry *entry) {
    entry->block = MIN(tree->homes[entry->row], tree->homes[entry->column]);
    entry->row = place_in(tree, entry->block, entry->row);
    entry->column = place_in(tree, entry->block, entry->column);
    return entry->row >= 0 && entry->column >= 0;
}

Overlap overlap_make(Pool *pool, const CliqueTree *tree) {
    return (Overlap){0, NEW(pool, int, tree->largest), NEW(pool, int, tree->largest)};
}

void overlap_find(const CliqueTree *tree, int32_t clique, Overlap *overlap) {
    const int32_t *rows = tree->rows + tree->start[clique];
    const int order = clique_order(tree, clique);
    overlap->shared = 0;
    for (int i = 0, last = order; i < order; i++) {
        if (tree->homes[rows[i]] == clique) {
            overlap->here[--last] = i;
        } else {
            overlap->in_parent[overlap->shared] = place_in(tree, tree->parents[clique], rows[i]);
            overlap->here[overlap->shared++] = i;
        }
    }
}
