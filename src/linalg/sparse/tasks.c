#include "linalg/sparse/tasks.h"

#include "base/array.h"
#include "base/comm/index_set.h"
#include "linalg/dense/subnormals.h"

#include <string.h>

typedef struct {
    int tag;
    int rank;
    int boundary;
    int32_t *rows; /* Its boundary has these rows of the parent. */
    double *vector;
} Child;

struct OwnTask {
    int tag;
    int parent_rank;
    int pivots;
    int boundary;
    int32_t *numbers; /* These number its rows in the whole matrix, and ascend. */
    Supernodes factor;
    double *vector;
    int child_count;
    Child *children;
};

static int triangle(int order) {
    return (int)((int64_t)order * (order + 1) / 2);
}

/* The supernodes of each task, ascending. */
typedef struct {
    SupernodePattern whole;
    const Schedule *schedule;
    int64_t *start;
    int32_t *nodes;
} Members;

static Status list_members(Pool *pool, Members *members) {
    const Schedule *schedule = members->schedule;
    int64_t *start = members->start = NEW(pool, int64_t, schedule->count + 2);
    members->nodes = NEW(pool, int32_t, members->whole.count);
    TRY(pool->context->error);
    for (int32_t i = 0; i < members->whole.count; i++) {
        start[schedule->task_of[i] + 2]++;
    }
    for (int32_t t = 0; t < schedule->count; t++) {
        start[t + 2] += start[t + 1];
    }
    for (int32_t i = 0; i < members->whole.count; i++) {
        members->nodes[start[schedule->task_of[i] + 1]++] = i;
    }
    return OK;
}

/* A task's rows. Its boundary is above all its columns, and so comes last. */
typedef struct {
    int pivots;
    int boundary;
    int32_t *numbers;
    int64_t length;
    int32_t *of_nodes; /* These are the rows of its supernodes in turn, as places in `numbers`. */
} TaskRows;

static Status list_rows(Pool *pool, Pool *scratch, const Members *members, int32_t task, TaskRows *rows) {
    const SupernodePattern *whole = &members->whole;
    const int32_t *first = members->nodes + members->start[task];
    const int32_t *end = members->nodes + members->start[task + 1];
    *rows = (TaskRows){0};
    for (const int32_t *node = first; node < end; node++) {
        rows->pivots += supernode_shape(whole, *node).width;
        rows->length += supernode_shape(whole, *node).height;
    }
    int32_t *next = rows->of_nodes = NEW(scratch, int32_t, rows->length);
    TRY(pool->context->error);
    for (const int32_t *node = first; node < end; node++) {
        for (int64_t k = whole->first_row[*node]; k < whole->first_row[*node + 1]; k++) {
            *next++ = (int32_t)whole->rows[k];
        }
    }
    int64_t order = 0;
    TRY(list_distinct(pool, whole->first_column[whole->count], rows->length, rows->of_nodes, &rows->numbers,
                      &order));
    rows->boundary = (int)order - rows->pivots;
    return OK;
}

static Status make_factor(Pool *pool, const Members *members, int32_t task, TaskRows rows,
                          Supernodes *factor) {
    const int32_t *nodes = members->nodes + members->start[task];
    const int64_t own = members->start[task + 1] - members->start[task];
    const int64_t count = own + (rows.boundary > 0);
    int64_t *first_column = NEW(pool, int64_t, count + 1);
    int64_t *first_row = NEW(pool, int64_t, count + 1);
    int64_t *first_value = NEW(pool, int64_t, count + 1);
    int64_t *index = NEW(pool, int64_t, rows.length + rows.boundary);
    TRY(pool->context->error);
    for (int64_t i = 0; i < count; i++) {
        const Supernode node = i < own ? supernode_shape(&members->whole, nodes[i])
                                       : (Supernode){.width = rows.boundary, .height = rows.boundary};
        first_column[i + 1] = first_column[i] + node.width;
        first_row[i + 1] = first_row[i] + node.height;
        first_value[i + 1] = first_value[i] + (int64_t)node.width * node.height;
    }
    for (int64_t k = 0; k < first_row[count]; k++) {
        index[k] = k < rows.length ? rows.of_nodes[k] : rows.pivots + k - rows.length;
    }
    return supernodes_create(pool, (SupernodePattern){count, first_column, first_row, first_value, index},
                             false, factor);
}

/* A child without a boundary sends nothing. */
static Status adopt_child(Pool *pool, const Members *members, int32_t task, OwnTask *own) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    TaskRows rows;
    TRY(list_rows(&scratch, &scratch, members, task, &rows));
    const Child child = {task, members->schedule->tasks[task].rank, rows.boundary,
                         NEW(pool, int32_t, rows.boundary), NEW(pool, double, rows.boundary)};
    TRY(pool->context->error);
    for (int i = 0; i < child.boundary; i++) {
        child.rows[i] =
            (int32_t)find_number(own->numbers, own->pivots + own->boundary, rows.numbers[rows.pivots + i]);
    }
    own->children[own->child_count] = child;
    own->child_count += child.boundary > 0;
    return OK;
}

static Status make_task(Pool *pool, const Members *members, int32_t task, OwnTask *own) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    const Task *all = members->schedule->tasks;
    TaskRows rows;
    TRY(list_rows(pool, &scratch, members, task, &rows));
    int children = 0;
    for (int32_t t = 0; t < task; t++) {
        children += all[t].parent == task;
    }
    *own = (OwnTask){task,
                     rows.boundary > 0 ? all[all[task].parent].rank : MPI_PROC_NULL,
                     rows.pivots,
                     rows.boundary,
                     rows.numbers,
                     .vector = NEW(pool, double, rows.pivots + rows.boundary),
                     .children = NEW(pool, Child, children)};
    TRY(make_factor(pool, members, task, rows, &own->factor));
    for (int32_t t = 0; t < task; t++) {
        TRY(all[t].parent == task ? adopt_child(pool, members, t, own) : OK);
    }
    return OK;
}

static Status make_own_tasks(Pool *pool, SupernodePattern pattern, const Schedule *schedule, Tasks *tasks) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    Members members = {pattern, schedule, NULL, NULL};
    tasks->own = NEW(pool, OwnTask, schedule->count);
    tasks->place_of = NEW(pool, int32_t, schedule->count);
    tasks->requests = NEW(pool, MPI_Request, schedule->count);
    TRY(list_members(&scratch, &members));
    int widest = 0;
    for (int32_t t = 0; t < schedule->count; t++) {
        if (schedule->tasks[t].rank == pool->context->rank) {
            tasks->place_of[t] = tasks->count;
            OwnTask *own = &tasks->own[tasks->count++];
            TRY(make_task(pool, &members, t, own));
            for (int k = 0; k < own->child_count; k++) {
                widest = MAX(widest, own->children[k].boundary);
            }
        }
    }
    tasks->message = NEW(pool, double, triangle(widest));
    return pool->context->error;
}

Status tasks_create(Pool *pool, SupernodePattern pattern, const Schedule *schedule, Tasks *tasks) {
    Context *context = pool->context;
    *tasks = (Tasks){context, comm_split(context, 0), .order = pattern.first_column[pattern.count]};
    make_own_tasks(pool, pattern, schedule, tasks);
    return agree(context);
}

void tasks_destroy(Tasks *tasks) {
    if (tasks->context) {
        comm_dissolve(&tasks->channel);
    }
}

double *tasks_entry(const Tasks *tasks, int32_t task, int32_t row, int32_t column) {
    const OwnTask *own = &tasks->own[tasks->place_of[task]];
    const int order = own->pivots + own->boundary;
    const bool is_whole = order == tasks->order;
    return own->factor.values +
           supernodes_place(&own->factor, is_whole ? row : find_number(own->numbers, order, row),
                            is_whole ? column : find_number(own->numbers, order, column));
}

void tasks_clear(const Tasks *tasks) {
    for (OwnTask *own = tasks->own; own < tasks->own + tasks->count; own++) {
        supernodes_clear(&own->factor);
    }
}

/* Packs the lower triangle of the boundary where it stands. */
static double *pack_update(const OwnTask *own) {
    const int64_t order = own->boundary;
    double *square =
        own->factor.values + own->factor.pattern.first_value[own->factor.pattern.count] - order * order;
    for (int64_t j = 0, packed = 0; j < order; packed += order - j++) {
        memmove(square + packed, square + j * order + j, (size_t)(order - j) * sizeof *square);
    }
    return square;
}

/* After a failure the messages still flow, so that no rank waits in vain. */
int64_t tasks_factor(const Tasks *tasks) {
    Context *context = tasks->context;
    MPI_Comm comm = tasks->channel.comm;
    double counts[2] = {0, 0}; /* The first is of negative pivots, and the second of failures. */
    const unsigned mode = flush_subnormals();
    for (int32_t t = 0; t < tasks->count; t++) {
        OwnTask *own = &tasks->own[t];
        for (const Child *child = own->children; child < own->children + own->child_count; child++) {
            MPI_Recv(tasks->message, triangle(child->boundary), MPI_DOUBLE, child->rank, child->tag, comm,
                     MPI_STATUS_IGNORE);
            supernodes_add_triangle(&own->factor, child->boundary, child->rows, tasks->message);
        }
        if (counts[1] == 0) {
            const int64_t negative = supernodes_factor(&own->factor, own->pivots, context);
            counts[negative < 0] += negative < 0 ? 1 : (double)negative;
            context->flops += own->factor.flops;
        }
        MPI_Isend(pack_update(own), triangle(own->boundary), MPI_DOUBLE, own->parent_rank, own->tag, comm,
                  &tasks->requests[t]);
    }
    restore_subnormals(mode);
    MPI_Waitall(tasks->count, tasks->requests, MPI_STATUSES_IGNORE);
    comm_reduce(context, counts, 2, MPI_SUM);
    return counts[1] > 0 ? -1 : (int64_t)counts[0];
}

static void sweep_up(const Tasks *tasks, const double *x) {
    MPI_Comm comm = tasks->channel.comm;
    for (int32_t t = 0; t < tasks->count; t++) {
        const OwnTask *own = &tasks->own[t];
        for (int i = 0; i < own->pivots + own->boundary; i++) {
            own->vector[i] = i < own->pivots ? x[own->numbers[i]] : 0;
        }
        for (const Child *child = own->children; child < own->children + own->child_count; child++) {
            MPI_Recv(child->vector, child->boundary, MPI_DOUBLE, child->rank, child->tag, comm,
                     MPI_STATUS_IGNORE);
            for (int i = 0; i < child->boundary; i++) {
                own->vector[child->rows[i]] += child->vector[i];
            }
        }
        supernodes_forward(&own->factor, own->pivots, own->vector);
        MPI_Isend(own->vector + own->pivots, own->boundary, MPI_DOUBLE, own->parent_rank, own->tag, comm,
                  &tasks->requests[t]);
    }
    MPI_Waitall(tasks->count, tasks->requests, MPI_STATUSES_IGNORE);
}

/* Sets the numbers of x that are this rank's. */
static void sweep_down(const Tasks *tasks, double *x) {
    MPI_Comm comm = tasks->channel.comm;
    int sent = 0;
    for (int32_t t = tasks->count - 1; t >= 0; t--) {
        const OwnTask *own = &tasks->own[t];
        MPI_Recv(own->vector + own->pivots, own->boundary, MPI_DOUBLE, own->parent_rank, own->tag, comm,
                 MPI_STATUS_IGNORE);
        supernodes_backward(&own->factor, own->pivots, own->factor.inverse_pivots, own->vector);
        for (const Child *child = own->children; child < own->children + own->child_count; child++) {
            for (int i = 0; i < child->boundary; i++) {
                child->vector[i] = own->vector[child->rows[i]];
            }
            MPI_Isend(child->vector, child->boundary, MPI_DOUBLE, child->rank, child->tag, comm,
                      &tasks->requests[sent++]);
        }
        for (int i = 0; i < own->pivots; i++) {
            x[own->numbers[i]] = own->vector[i];
        }
    }
    MPI_Waitall(sent, tasks->requests, MPI_STATUSES_IGNORE);
}

void tasks_solve(const Tasks *tasks, double *x) {
    sweep_up(tasks, x);
    array_zero(tasks->order, x);
    sweep_down(tasks, x);
    comm_reduce(tasks->context, x, tasks->order, MPI_SUM);
}
