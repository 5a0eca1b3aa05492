/* Chordal conversion (Fukuda, Kojima, Murota and Nakata). The data of a sparse block sees x only on its
 * cliques, and x has a semidefinite completion if each of those is semidefinite. So they become blocks, with
 * equations that tie each to its parent. The rank with a block's entries keeps its tree, and maps
 * it. */
#include "presolve/chordal/clique_points.h"
#include "presolve/step.h"

#include "base/array.h"
#include "base/rates.h"

#include <math.h>
#include <string.h>

static const double LEAST_ORDER = 60;
static const double LEAST_GAIN = 1.5; /* The plans of both problems must show this gain. */

/* This describes an old block. Every field is a count, so that the ranks can sum them. */
typedef struct {
    int64_t cliques; /* 0 if it stays whole */
    int64_t ties;
    int64_t holder;
    int64_t first_block; /* These two refer to the new problem. */
    int64_t first_tie;
} Fate;

typedef struct {
    Problem old; /* without b or entries */
    Problem new;
    Fate *fates;
    CliqueTree **trees;   /* Each old block that is cut on this rank has one. */
    BlockOrigin *origins; /* Each new block has one. */
} Conversion;

static bool may_be_cut(BlockSpec spec) {
    return may_have_factor(spec) && spec.order >= LEAST_ORDER;
}

static Status find_trees(Pool *pool, const Problem *problem, bool is_thorough, Conversion *self,
                         double *cost) {
    Context *context = pool->context;
    const Entries *entries = &problem->entries;
    self->fates = NEW(pool, Fate, problem->block_count);
    self->trees = NEW(pool, CliqueTree *, problem->block_count);
    *cost = 0;
    for (int64_t first = 0; first < entries->count && context->error == OK;
         first = entries_block_end(entries, first)) {
        const int32_t block = entries->items[first].block;
        CliqueTree *tree = may_be_cut(problem->blocks[block]) ? NEW(pool, CliqueTree, 1) : NULL;
        if (tree &&
            clique_tree_find(pool, problem->blocks[block], entries_of_block(entries, block), is_thorough,
                             tree) == OK &&
            tree->count > 0) {
            self->trees[block] = tree;
            self->fates[block] =
                (Fate){tree->count, for_each_tie(context, tree, NULL, NULL), context->rank, 0, 0};
            *cost += tree->cost;
        }
    }
    TRY(agree(context));
    *cost = comm_sum(context, *cost);
    return OK;
}

/* `fits` is false if the new problem would pass the limits on sizes. */
static Status number_blocks(Pool *pool, const Problem *problem, Conversion *self, bool *fits) {
    Context *context = pool->context;
    const int64_t count = problem->block_count;
    comm_reduce_as(context, self->fates, count * (int64_t)(sizeof(Fate) / sizeof(int64_t)), MPI_INT64_T,
                   MPI_SUM);
    self->old = (Problem){problem->constraint_count, NULL, count, .blocks = NEW(pool, BlockSpec, count)};
    Problem *new = &self->new;
    new->constraint_count = problem->constraint_count;
    for (Fate *fate = self->fates; fate < self->fates + count; fate++) {
        fate->first_block = new->block_count;
        fate->first_tie = new->constraint_count;
        new->block_count += MAX(1, fate->cliques);
        new->constraint_count += fate->ties;
    }
    new->blocks = NEW(pool, BlockSpec, new->block_count);
    self->origins = NEW(pool, BlockOrigin, new->block_count);
    double *orders = NEW(pool, double, new->block_count);
    TRY(agree(context));
    for (int32_t block = 0; block < count; block++) {
        const Fate fate = self->fates[block];
        self->old.blocks[block] = problem->blocks[block];
        for (int32_t k = 0; k < MAX(1, fate.cliques); k++) {
            self->origins[fate.first_block + k] = (BlockOrigin){block, -1};
            const int order =
                self->trees[block] ? clique_order(self->trees[block], k) : problem->blocks[block].order;
            orders[fate.first_block + k] = context->rank == fate.holder ? order : 0;
        }
    }
    comm_reduce(context, orders, new->block_count, MPI_SUM);
    for (int64_t k = 0; k < new->block_count; k++) {
        new->blocks[k] = (BlockSpec){problem->blocks[self->origins[k].block].kind, (int32_t)orders[k], false};
    }
    *fits = new->constraint_count <= MAX_CONSTRAINTS &&array_sum(new->block_count, orders) <= MAX_TOTAL_ORDER;
    return OK;
}

typedef struct {
    Context *context;
    Fate fate;
    Entries *entries;
} Tying;

static void add_tie(Entry own, Entry in_parent, int64_t number, void *data) {
    const Tying *tying = data;
    Entry ends[] = {own, in_parent};
    for (int i = 0; i < COUNT_OF(ends); i++) {
        ends[i].block += (int32_t)tying->fate.first_block;
        ends[i].matrix = (int32_t)(1 + tying->fate.first_tie + number);
        entries_append(tying->context, tying->entries, ends[i]);
    }
}

/* Gives a list in ranges another length, by cutting it or by adding these numbers, which the ranks sum. */
static Status resize(Context *context, int64_t from, int64_t to, double *added, const double *range,
                     double **own) {
    SCOPED(pool_release) Pool pool = {.context = context};
    double *whole = NEW(&pool, double, MAX(from, to));
    TRY(agree(context));
    range_gather(context, range_of(context, from), range, sizeof *whole, whole);
    if (added) {
        comm_reduce(context, added, to - from, MPI_SUM);
        array_copy(to - from, added, whole + from);
    }
    return range_take(context, range_of(context, to), whole, own);
}

static Status convert(Context *context, const Conversion *self, const Problem *problem, Problem *converted) {
    const Problem *new = &self->new;
    Entries *entries = &converted->entries;
    if (problem_create(context, problem, new->constraint_count, new->block_count, converted) == OK) {
        memcpy(converted->blocks, new->blocks, (size_t) new->block_count * sizeof *new->blocks);
        entries_copy(context, &problem->entries, entries);
    }
    for (int64_t i = 0; i < entries->count; i++) {
        Entry *entry = &entries->items[i];
        const int32_t block = entry->block;
        entry->block = self->trees[block] && clique_tree_place(self->trees[block], entry) ? entry->block : 0;
        entry->block += (int32_t)self->fates[block].first_block;
    }
    for (int64_t block = 0; block < problem->block_count; block++) {
        if (self->trees[block]) {
            for_each_tie(context, self->trees[block], add_tie,
                         &(Tying){context, self->fates[block], entries});
        }
    }
    TRY(resize(context, problem->constraint_count, new->constraint_count, NULL, problem->b, &converted->b));
    return problem_settle(context, converted);
}

/* The trees' own figures leave out the fill of constraints that meet cliques far apart. */
static Status weigh(Context *context, PresolveRules rules, const Problem *given, const Problem *converted,
                    bool *gains) {
    double cost = 0;
    double rival = 0;
    TRY(cost_once_split(context, rules, converted, false, &cost));
    TRY(cost_once_split(context, rules, given, true, &rival));
    TRY(LEAST_GAIN * cost < rival ? OK : cost_once_split(context, rules, given, false, &rival));
    *gains = LEAST_GAIN * cost < rival;
    return OK;
}

static Status apply(Pool *pool, PresolveRules rules, Stage *stage, void **state) {
    Context *context = pool->context;
    Problem *problem = &stage->problem;
    bool is_possible = false;
    for (int64_t block = 0; rules.structure.cliques && block < problem->block_count; block++) {
        is_possible |= may_be_cut(problem->blocks[block]);
    }
    if (!is_possible) {
        return OK;
    }
    SCOPED(problem_free) Problem converted = {0};
    Conversion *self = NEW(pool, Conversion, 1);
    double cost = 0;
    bool gains = false;
    TRY(agree(context));
    TRY(find_trees(pool, problem, !must_wait(rules, stage), self, &cost));
    if (cost > 0 && must_wait(rules, stage)) {
        stage->deferred_cost = TYPICAL_ITERATIONS * cost / rules.structure.ranks;
        return OK;
    }
    TRY(cost > 0 ? number_blocks(pool, problem, self, &gains) : OK);
    TRY(gains ? convert(context, self, problem, &converted) : OK);
    TRY(gains ? weigh(context, rules, problem, &converted, &gains) : OK);
    if (gains) {
        *state = self;
        stage_decompose(context, "cliques", 1, &converted, stage);
        stage->has_ties = true;
        stage->units.origins = self->origins;
        stage->units.block_count = self->old.block_count;
    }
    return OK;
}

typedef struct {
    const Conversion *self;
    bool is_new; /* the numbering of the entries */
    int rank;
} Routing;

/* The entries of other blocks stay where they are. */
static int holder_of(const Entry *entry, const void *data) {
    const Routing *routing = data;
    const Fate *fate =
        &routing->self->fates[routing->is_new ? routing->self->origins[entry->block].block : entry->block];
    return fate->cliques > 0 ? (int)fate->holder : routing->rank;
}

/* The cliques' s add up, and the multipliers of the ties cancel. */
static Status postsolve_slack(Context *context, const Conversion *self, Entries *s) {
    TRY(entries_send(context, s, holder_of, &(Routing){self, true, context->rank}, s));
    for (Entry *entry = s->items; entry < s->items + s->count; entry++) {
        const int32_t block = self->origins[entry->block].block;
        const CliqueTree *tree = self->trees[block];
        if (tree) {
            const int32_t *rows = tree->rows + tree->start[entry->block - self->fates[block].first_block];
            entry->row = rows[entry->row];
            entry->column = rows[entry->column];
        }
        entry->block = block;
    }
    if (entries_sort(context, s) == OK) {
        entries_merge(s, false);
    }
    return agree(context);
}

static Status postsolve(Context *context, const void *state, Judge judge, Solution *solution) {
    (void)judge;
    const Conversion *self = state;
    Entries *x = &solution->x;
    TRY(entries_route(context, x, holder_of, &(Routing){self, true, context->rank}, x));
    int64_t kept = 0;
    for (int64_t first = 0, end = 0; first < x->count; first = end) {
        const int32_t block = self->origins[x->items[first].block].block;
        for (; end < x->count && self->origins[x->items[end].block].block == block; end++) {
            x->items[end].block -= (int32_t)self->fates[block].first_block;
        }
        if (self->trees[block]) {
            complete_cliques(context, self->trees[block], (Entries){x->items + first, end - first, 0}, block,
                             &solution->factor);
        }
        for (int64_t i = first; !self->trees[block] && i < end; i++) {
            x->items[kept] = x->items[i];
            x->items[kept++].block = block;
        }
    }
    x->count = kept;
    TRY(postsolve_slack(context, self, &solution->s));
    return resize(context, self->new.constraint_count, self->old.constraint_count, NULL, solution->y,
                  &solution->y);
}

static void append_moved(Context *context, Entries from, int64_t move, Entries *to) {
    for (int64_t i = 0; i < from.count; i++) {
        Entry entry = from.items[i];
        entry.block += (int32_t)move;
        entries_append(context, to, entry);
    }
}

/* Appends one old block of the point to the new one. */
static Status forward_block(Context *context, const Conversion *self, const Solution *from, int32_t block,
                            bool is_factored, CliquePoint *to) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Fate fate = self->fates[block];
    const Entries s = entries_of_block(&from->s, block);
    SCOPED(entries_free) Entries x = {0};
    BlockFactor factor = {0};
    TRY(is_factored ? block_factor_gather(&pool, &self->old, from, block, &factor) : OK);
    if (self->trees[block]) {
        CliquePoint cut = {.ties = to->ties + (fate.first_tie - self->old.constraint_count)};
        cut_point(context, self->trees[block], &factor, entries_of_block(&from->x, block), s, &cut);
        append_moved(context, cut.x, fate.first_block, &to->x);
        append_moved(context, cut.s, fate.first_block, &to->s);
        entries_free(&cut.x);
        entries_free(&cut.s);
    } else if (fate.cliques == 0) {
        block_factor_list(context, &factor, 0, context->rank == block % context->size ? factor.order : 0, &x);
        append_moved(context, is_factored ? x : entries_of_block(&from->x, block), fate.first_block - block,
                     &to->x);
        append_moved(context, s, fate.first_block - block, &to->s);
    }
    return is_factored ? agree(context) : OK;
}

static Status forward(Context *context, const void *state, Solution *solution) {
    const Conversion *self = state;
    const Routing routing = {self, false, context->rank};
    SCOPED(pool_release) Pool pool = {.context = context};
    CliquePoint point = {.ties = NEW(&pool, double, self->new.constraint_count - self->old.constraint_count)};
    bool *is_factored = NULL;
    TRY(entries_route(context, &solution->x, holder_of, &routing, &solution->x));
    TRY(entries_route(context, &solution->s, holder_of, &routing, &solution->s));
    TRY(find_factored_blocks(&pool, &self->old, solution, &is_factored));
    Status status = OK;
    for (int32_t block = 0; block < self->old.block_count && status == OK; block++) {
        status = forward_block(context, self, solution, block, is_factored && is_factored[block], &point);
    }
    entries_free(&solution->x);
    entries_free(&solution->s);
    entries_free(&solution->factor);
    solution->x = point.x;
    solution->s = point.s;
    return resize(context, self->old.constraint_count, self->new.constraint_count, point.ties, solution->y,
                  &solution->y);
}

const PresolveStep CHORDAL_STEP = {
    .apply = apply, .postsolve = postsolve, .forward = forward, .takes_factors = true};
