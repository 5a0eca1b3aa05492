#include "linalg/sparse/schedule.h"

#include "base/array.h"
#include "base/rates.h"

#include <math.h>

/* A rank's share is cut into about so many tasks, so that they can be dealt out evenly. */
static const double TASKS_FOR_A_RANK = 8;
static const double MOST_LEAF_TASKS = 8000;

/* A task must cost so many times as much as its messages. */
static const double WORK_FOR_A_MESSAGE = 2;
static const double HOPS_FOR_A_TASK = 20; /* Each solve makes two. */
static const double MOST_BOUNDARY = 4e4;  /* MPI counts the entries of an update in 32 bits. */

/* The supernodes have one more above their roots. A bundle is one heavy child, or several light ones, and
 * its first stands for it. */
typedef struct {
    int32_t parent;
    double own_cost;
    double subtree_cost;
    int32_t bundle;
    double passing_cost; /* This is above 0 once the bundle could be a task. */

    int32_t open_bundle; /* These three are about its children. */
    double open_cost;
    int32_t full_bundles;
} TreeNode;

static double cost_of_passing(double boundary) {
    return boundary > MOST_BOUNDARY ? INFINITY
                                    : COST_FRONT_ENTRY * boundary * boundary + HOPS_FOR_A_TASK * COST_HOP;
}

/* Returns the cost of the whole tree. */
static double plant_tree(const SupernodePattern *pattern, int32_t *node_of, TreeNode *tree) {
    const int32_t root = (int32_t)pattern->count;
    tree[root].open_bundle = NO_TASK;
    for (int32_t i = root - 1; i >= 0; i--) {
        const Supernode node = supernode_shape(pattern, i);
        for (int j = 0; j < node.width; j++) {
            node_of[node.first + j] = i;
        }
        const int32_t parent =
            node.height > node.width ? node_of[pattern->rows[pattern->first_row[i] + node.width]] : root;
        tree[i] =
            (TreeNode){parent, supernodes_cost(node.width, supernode_fill(node)), .open_bundle = NO_TASK};
    }
    for (int32_t i = 0; i < root; i++) {
        tree[i].subtree_cost += tree[i].own_cost;
        tree[tree[i].parent].subtree_cost += tree[i].subtree_cost;
    }
    return tree[root].subtree_cost;
}

static bool is_worth_a_task(double cost, double passing_cost, double grain) {
    return cost >= fmax(grain, WORK_FOR_A_MESSAGE * passing_cost);
}

/* Several children's rows are bounded only by those of their parent. */
static void bundle_children(const SupernodePattern *pattern, double grain, TreeNode *tree) {
    for (int32_t i = 0; i < pattern->count; i++) {
        const Supernode node = supernode_shape(pattern, i);
        TreeNode *parent = &tree[tree[i].parent];
        const double alone = cost_of_passing(node.height - node.width);
        if (is_worth_a_task(tree[i].subtree_cost, alone, grain)) {
            tree[i].bundle = i;
            tree[i].passing_cost = alone;
            parent->full_bundles++;
            continue;
        }
        const double together =
            cost_of_passing(node.height > node.width ? supernode_shape(pattern, tree[i].parent).height : 0);
        tree[i].bundle = parent->open_bundle = parent->open_bundle == NO_TASK ? i : parent->open_bundle;
        parent->open_cost += tree[i].subtree_cost;
        if (is_worth_a_task(parent->open_cost, together, grain)) {
            tree[parent->open_bundle].passing_cost = together;
            parent->full_bundles++;
            parent->open_bundle = NO_TASK;
            parent->open_cost = 0;
        }
    }
}

/* Here each task comes after its parent. */
typedef struct {
    int32_t parent;
    double cost;
    double passing_cost;
    double ready_at; /* The updates for it have arrived by then. */
    int last_rank;   /* This rank sends the last of them. */
    int32_t place;   /* in the schedule */
} Draft;

/* The tree is cut only where it forks, since a chain cannot be shared. Returns the number of tasks. */
static int32_t cut_tree(int32_t root, const TreeNode *tree, int32_t *task_of, Draft *drafts) {
    int32_t count = 1;
    drafts[0] = (Draft){.parent = NO_TASK};
    for (int32_t i = 0; i < root; i++) {
        task_of[i] = NO_TASK;
    }
    task_of[root] = 0;
    for (int32_t i = root - 1; i >= 0; i--) {
        const int32_t bundle = tree[i].bundle;
        const int32_t above = task_of[tree[i].parent];
        const bool is_cut = tree[bundle].passing_cost > 0 && tree[tree[i].parent].full_bundles > 1;
        if (is_cut && task_of[bundle] == NO_TASK) {
            drafts[count] = (Draft){above, .passing_cost = tree[bundle].passing_cost};
            task_of[bundle] = count++;
        }
        task_of[i] = is_cut ? task_of[bundle] : above;
        drafts[task_of[i]].cost += tree[i].own_cost;
    }
    return count;
}

static int first_to_start(const Draft *draft, int ranks, const double *free_at) {
    int best = draft->last_rank;
    for (int rank = 0; rank < ranks; rank++) {
        best = fmax(free_at[rank], draft->ready_at) < free_at[best] ? rank : best;
    }
    return best;
}

/* This is list scheduling, in which the task with the longest way to the root goes first. */
static Status deal_tasks(Pool *scratch, int ranks, Draft *drafts, Schedule *schedule) {
    Ranked *ways = NEW(scratch, Ranked, schedule->count);
    double *free_at = NEW(scratch, double, ranks);
    TRY(scratch->context->error);
    for (int32_t t = 1; t < schedule->count; t++) {
        ways[t] = (Ranked){drafts[t].cost + drafts[t].passing_cost + ways[drafts[t].parent].weight, t};
    }
    sort_heaviest_first(schedule->count, ways);
    for (int32_t k = 0; k < schedule->count; k++) {
        drafts[ways[k].index].place = k;
    }
    for (int32_t k = 0; k < schedule->count; k++) {
        const Draft *draft = &drafts[ways[k].index];
        Draft *parent = draft->parent == NO_TASK ? NULL : &drafts[draft->parent];
        const int rank = first_to_start(draft, ranks, free_at);
        free_at[rank] = fmax(free_at[rank], draft->ready_at) + draft->cost;
        schedule->tasks[k] = (Task){parent ? parent->place : NO_TASK, rank};
        if (parent && free_at[rank] > parent->ready_at) {
            parent->ready_at = free_at[rank];
            parent->last_rank = rank;
        }
    }
    return OK;
}

Status schedule_supernodes(Pool *pool, SupernodePattern pattern, int ranks, Schedule *schedule) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    const double leaves = fmin(TASKS_FOR_A_RANK * (ranks - 1), MOST_LEAF_TASKS);
    const int64_t most_tasks = 2 * (int64_t)leaves + 1;
    *schedule = (Schedule){0, NEW(pool, Task, most_tasks), NEW(pool, int32_t, pattern.count + 1),
                           NEW(pool, int32_t, pattern.first_column[pattern.count])};
    TreeNode *tree = NEW(&scratch, TreeNode, pattern.count + 1);
    Draft *drafts = NEW(&scratch, Draft, most_tasks);
    TRY(pool->context->error);
    const double total = plant_tree(&pattern, schedule->node_of, tree);
    bundle_children(&pattern, ranks > 1 ? total / leaves : INFINITY, tree);
    schedule->count = cut_tree((int32_t)pattern.count, tree, schedule->task_of, drafts);
    TRY(deal_tasks(&scratch, ranks, drafts, schedule));
    for (int64_t i = 0; i < pattern.count; i++) {
        schedule->task_of[i] = drafts[schedule->task_of[i]].place;
    }
    return OK;
}
