#include "linalg/sparse/fronts.h"

#include "base/array.h"
#include "linalg/fortran.h"

#include <math.h>

static const int UNIT_STRIDE = 1;
static const double ONE = 1;
static const double MINUS_ONE = -1;

int compare_front_rows(const void *a, const void *b) {
    const FrontRow *first = a;
    const FrontRow *second = b;
    return first->depth != second->depth ? second->depth - first->depth : first->number - second->number;
}

static int rows_left(const Front *front) {
    return front->order - front->pivots;
}

static int64_t triangle(int64_t order) {
    return order * (order + 1) / 2;
}

static void merge_rows(const FrontRow *halves[2], int depth, FrontRow *merged, Front *front) {
    for (int next[2] = {0, 0}; next[0] < front->counts[0] || next[1] < front->counts[1]; front->order++) {
        const bool both = next[0] < front->counts[0] && next[1] < front->counts[1];
        const int order = both ? compare_front_rows(&halves[0][next[0]], &halves[1][next[1]])
                               : (next[0] < front->counts[0] ? -1 : 1);
        for (int side = 0; side < 2; side++) {
            if (side == 0 ? order <= 0 : order >= 0) {
                merged[front->order] = halves[side][next[side]];
                front->places[side][next[side]++] = front->order;
            }
        }
        front->pivots += merged[front->order].depth == depth;
    }
}

/* Joins the halves of every node at one depth. `left` has the rows that the last front of the chain leaves.
 */
static Status join_halves(Pool *pool, Pool *scratch, RankNode node, const FrontRow **left, Fronts *fronts) {
    Context *context = pool->context;
    const int partner = rank_tree_child(node, 1).first;
    const bool leads = node.count > 1 && context->rank == node.first;
    const bool sends = node.count > 1 && context->rank == partner;
    Front front = {.partner = partner, .counts = {rows_left(&fronts->chain[fronts->length - 1])}};
    comm_send_known(context, &front.counts[0], sends ? sizeof(int) : 0, node.first);
    comm_receive_known(context, &front.counts[1], leads ? sizeof(int) : 0, partner);
    FrontRow *arrived = NEW(scratch, FrontRow, front.counts[1]);
    FrontRow *merged = NEW(scratch, FrontRow, (int64_t)front.counts[0] + front.counts[1]);
    front.places[0] = NEW(pool, int, front.counts[0]);
    front.places[1] = NEW(pool, int, front.counts[1]);
    TRY(agree(context));
    comm_receive_known(context, arrived, (size_t)front.counts[1] * sizeof *arrived, partner);
    if (sends) {
        comm_send_known(context, *left, (size_t)front.counts[0] * sizeof **left, node.first);
        fronts->parent = node.first;
    } else if (leads) {
        merge_rows((const FrontRow *[]){*left, arrived}, node.depth, merged, &front);
        fronts->chain[fronts->length++] = front;
        *left = merged + front.pivots;
    }
    return OK;
}

Status fronts_create(Pool *pool, const FrontRow *rows, int count, Fronts *fronts) {
    Context *context = pool->context;
    SCOPED(pool_release) Pool scratch = {.context = context};
    *fronts = (Fronts){context, {{.order = count}}, .length = 1};
    for (int depth = rank_tree_height(context->size) - 1; depth >= 0; depth--) {
        RankNode node = rank_tree_root(context->size);
        while (node.depth < depth) {
            node = rank_tree_towards(node, context->rank);
        }
        TRY(join_halves(pool, &scratch, node, &rows, fronts));
    }
    int largest = 0;
    for (Front *front = fronts->chain; front < fronts->chain + fronts->length; front++) {
        front->matrix = NEW(pool, double, (int64_t)front->order * front->order);
        front->vector = NEW(pool, double, front->order);
        largest = MAX(largest, MAX(rows_left(front), front->counts[1]));
    }
    fronts->message = NEW(pool, double, triangle(largest));
    return agree(context);
}

/* Returns the bytes. */
static size_t pack_what_is_left(const Front *front, double *message) {
    for (int64_t j = front->pivots; j < front->order; message += front->order - j++) {
        array_copy(front->order - j, front->matrix + j * front->order + j, message);
    }
    return (size_t)triangle(rows_left(front)) * sizeof *message;
}

static void add_half(const Front *front, int side, const double *message) {
    const int *places = front->places[side];
    for (int j = 0; j < front->counts[side]; j++) {
        double *column = front->matrix + (int64_t)places[j] * front->order;
        for (int i = j; i < front->counts[side]; i++) {
            column[places[i]] += *message++;
        }
    }
}

static bool eliminate(const Front *front) {
    const int left = rows_left(front);
    const int *stride = &front->order;
    double *below = front->matrix + front->pivots;
    int info = 0;
    dpotrf_("L", &front->pivots, front->matrix, stride, &info, 1);
    if (left > 0) {
        dtrsm_("R", "L", "T", "N", &left, &front->pivots, &ONE, front->matrix, stride, below, stride, 1, 1, 1,
               1);
        dsyrk_("L", "N", &left, &front->pivots, &MINUS_ONE, below, stride, &ONE,
               below + (int64_t)front->pivots * *stride, stride, 1, 1);
    }
    /* Some libraries let a NaN through, but it reaches the last pivot. */
    return info == 0 && isfinite(front->matrix[(front->pivots - 1) * (*stride + INT64_C(1))]);
}

bool fronts_factor(const Fronts *fronts) {
    Context *context = fronts->context;
    const Front *last = &fronts->chain[fronts->length - 1];
    bool definite = true;
    for (const Front *front = fronts->chain + 1; front <= last; front++) {
        array_zero((int64_t)front->order * front->order, front->matrix);
        pack_what_is_left(front - 1, fronts->message);
        add_half(front, 0, fronts->message);
        comm_receive_known(context, fronts->message, (size_t)triangle(front->counts[1]) * sizeof(double),
                           front->partner);
        add_half(front, 1, fronts->message);
        definite &= front->pivots == 0 || eliminate(front);
        context->flops += (pow(front->order, 3) - pow(rows_left(front), 3)) / 3;
    }
    comm_send_known(context, fronts->message, pack_what_is_left(last, fronts->message), fronts->parent);
    return comm_all(context, definite);
}

static void substitute(const Front *front, bool forward) {
    const int left = rows_left(front);
    const int *stride = &front->order;
    const double *below = front->matrix + front->pivots;
    double *first = front->vector;
    double *rest = first + front->pivots;
    if (front->pivots > 0 && forward) {
        dtrsv_("L", "N", "N", &front->pivots, front->matrix, stride, first, &UNIT_STRIDE, 1, 1, 1);
        dgemv_("N", &left, &front->pivots, &MINUS_ONE, below, stride, first, &UNIT_STRIDE, &ONE, rest,
               &UNIT_STRIDE, 1);
    } else if (front->pivots > 0) {
        dgemv_("T", &left, &front->pivots, &MINUS_ONE, below, stride, rest, &UNIT_STRIDE, &ONE, first,
               &UNIT_STRIDE, 1);
        dtrsv_("L", "T", "N", &front->pivots, front->matrix, stride, first, &UNIT_STRIDE, 1, 1, 1);
    }
}

/* The numbers that one half of a front leaves. */
static double *half_of(const Fronts *fronts, const Front *front, int side) {
    return side == 0 ? front[-1].vector + front[-1].pivots : fronts->message;
}

void fronts_solve(const Fronts *fronts, double *x) {
    Context *context = fronts->context;
    const Front *own = fronts->chain;
    const Front *last = own + fronts->length - 1;
    array_copy(own->order, x, own->vector);
    for (const Front *front = own + 1; front <= last; front++) {
        comm_receive_known(context, fronts->message, (size_t)front->counts[1] * sizeof *x, front->partner);
        array_zero(front->order, front->vector);
        for (int side = 0; side < 2; side++) {
            for (int i = 0; i < front->counts[side]; i++) {
                front->vector[front->places[side][i]] += half_of(fronts, front, side)[i];
            }
        }
        substitute(front, true);
    }
    comm_send_known(context, last->vector + last->pivots, (size_t)rows_left(last) * sizeof *x,
                    fronts->parent);
    comm_receive_known(context, last->vector + last->pivots, (size_t)rows_left(last) * sizeof *x,
                       fronts->parent);
    for (const Front *front = last; front > own; front--) {
        substitute(front, false);
        for (int side = 0; side < 2; side++) {
            for (int i = 0; i < front->counts[side]; i++) {
                half_of(fronts, front, side)[i] = front->vector[front->places[side][i]];
            }
        }
        comm_send_known(context, fronts->message, (size_t)front->counts[1] * sizeof *x, front->partner);
    }
    array_copy(own->order, own->vector, x);
}
