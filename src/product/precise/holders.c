#include "product/precise/holders.h"

#include "base/array.h"
#include "base/rates.h"

#include <math.h>

/* An iteration has so many products of a matrix block's order, and so many passes over a block's numbers. */
static const double PRODUCTS = 8;
static const double PASSES = 30;

BlockSpec stored_spec(BlockSpec given) {
    if (given.kind == CONE_FREE || given.kind == CONE_HERMITIAN) {
        return (BlockSpec){given.kind == CONE_FREE ? CONE_NONNEGATIVE : CONE_SYMMETRIC,
                           .order = 2 * given.order};
    }
    return (BlockSpec){given.order == 1 ? CONE_NONNEGATIVE : given.kind, .order = given.order};
}

int stored_images(BlockSpec given, Entry entry, Entry images[2]) {
    const int32_t n = given.order;
    images[0] = images[1] = entry;
    images[0].part = images[1].part = 0;
    if (entry.part == 0) {
        images[1].row += n;
        images[1].column += n;
        images[1].value *= given.kind == CONE_FREE ? -1 : 1;
    } else {
        images[0].row = entry.column;
        images[0].column = entry.row + n;
        images[1].column += n;
        images[1].value *= -1;
    }
    return stored_spec(given).order > n ? 2 : 1;
}

const char *precise_obstacle(const Problem *problem) {
    for (const BlockSpec *given = problem->blocks; given < problem->blocks + problem->block_count; given++) {
        const BlockSpec spec = stored_spec(*given);
        if (!precise_cone_of(spec.kind)) {
            return "more digits are for free, nonnegative, second-order, real and Hermitian blocks, "
                   "and not for quaternion or exceptional ones";
        }
        if (traits_of(spec.kind)->is_matrix && spec.order > MOST_PRECISE_ORDER) {
            return "more digits are for real matrices of order up to 46,000, and Hermitian ones of half that";
        }
    }
    return NULL;
}

PreciseLoad precise_load_at(const Problem *problem, int64_t first) {
    const Entries *entries = &problem->entries;
    const BlockSpec given = problem->blocks[entries->items[first].block];
    const int order = stored_spec(given).order;
    PreciseLoad load = {0, 0, 0};
    for (int64_t last = entries_block_end(entries, first), end = 0; first < last; first = end) {
        end = entries_matrix_end(entries, first);
        if (entries->items[first].matrix != OBJECTIVE) {
            const double count = (double)(end - first) * (order > given.order ? 2 : 1);
            load =
                (PreciseLoad){load.constraints + 1, load.entries + count, load.rows + fmin(order, 2 * count)};
        }
    }
    return load;
}

Status measure_precise_loads(Pool *pool, const Problem *problem, PreciseLoad **loads) {
    const Entries *entries = &problem->entries;
    *loads = NEW(pool, PreciseLoad, problem->block_count);
    TRY(agree(pool->context));
    for (int64_t first = 0; first < entries->count; first = entries_block_end(entries, first)) {
        (*loads)[entries->items[first].block] = precise_load_at(problem, first);
    }
    comm_reduce(pool->context, (double *)*loads, 3 * problem->block_count, MPI_SUM);
    for (EACH_RANK_ONE(rank_one, problem)) {
        PreciseLoad *load = *loads;
        *load = (PreciseLoad){load->constraints + 1, load->entries + rank_one_entries(problem, rank_one),
                              load->rows + problem->blocks->order};
    }
    for (int64_t block = 0; block < problem->block_count; block++) {
        (*loads)[block].constraints = fmin((*loads)[block].constraints, (double)problem->constraint_count);
    }
    return OK;
}

Ways cost_of_mixing(const Arithmetic *a, double order, double rows, double entries) {
    return (Ways){2 * entries * (order + 10) * a->streamed_cost, product_cost(a, order, rows, rows)};
}

Ways cost_of_image(const Arithmetic *a, double order, double rows, double positions) {
    return (Ways){2 * rows * positions * a->scalar_cost,
                  product_cost(a, order, order, rows) + positions * a->scalar_cost / 2};
}

Ways cost_of_dots(const Arithmetic *a, double constraints, double entries, double positions) {
    return (Ways){entries * a->scalar_cost,
                  product_cost(a, constraints, COLUMNS_AT_A_TIME, positions) / COLUMNS_AT_A_TIME};
}

static double cheaper(Ways ways) {
    return fmin(ways.sparse, ways.dense);
}

/* The average column has half the constraints after it. */
double precise_assembly_cost(const Arithmetic *a, BlockSpec given, PreciseLoad load) {
    const BlockSpec spec = stored_spec(given);
    const double n = spec.order;
    const double count = fmax(1, load.constraints);
    const double positions = fmin(load.entries / 2, (double)dimension_of(spec));
    double column = cheaper(cost_of_dots(a, count / 2, load.entries / 2, positions));
    if (traits_of(spec.kind)->is_matrix) {
        column += cheaper(cost_of_mixing(a, n, load.rows / count, load.entries / count)) +
                  cheaper(cost_of_image(a, n, load.rows / count, positions));
    } else if (!traits_of(spec.kind)->is_separable) {
        column += 4 * n * a->streamed_cost;
    }
    return load.constraints * column;
}

double precise_block_cost(const Arithmetic *a, BlockSpec given, PreciseLoad load) {
    const BlockSpec spec = stored_spec(given);
    const double n = spec.order;
    const double products = traits_of(spec.kind)->is_matrix ? PRODUCTS * product_cost(a, n, n, n) : 0;
    return COST_VECTOR_BLOCK + PASSES * (double)length_of(spec) * a->streamed_cost + products +
           precise_assembly_cost(a, given, load) + 6 * load.entries * a->scalar_cost;
}

/* The least loaded rank is at the top of a heap, and moves down once it has got a block. */
static void sift_down(Ranked *heap, int count) {
    for (int at = 0, child = 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && heap[child + 1].weight > heap[child].weight;
        if (heap[child].weight <= heap[at].weight) {
            return;
        }
        const Ranked upper = heap[at];
        heap[at] = heap[child];
        heap[child] = upper;
    }
}

/* The blocks are taken by falling cost. One that is well over a rank's share gets a group, and any other goes
 * to the least loaded rank. The heap's weights are the loads, negated. */
Holder *choose_holders(Pool *pool, const Problem *problem, const PreciseLoad *loads, int ranks) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    const Arithmetic a = double_double_arithmetic();
    Holder *holders = NEW(pool, Holder, problem->block_count);
    Ranked *blocks = NEW(&scratch, Ranked, problem->block_count);
    Ranked *heap = NEW(&scratch, Ranked, ranks);
    if (!holders || !blocks || !heap) {
        return NULL;
    }
    double share = 0;
    for (int64_t block = 0; block < problem->block_count; block++) {
        blocks[block] = (Ranked){precise_block_cost(&a, problem->blocks[block], loads[block]), block};
        share += blocks[block].weight / ranks;
    }
    sort_heaviest_first(problem->block_count, blocks);
    for (int rank = 0; rank < ranks; rank++) {
        heap[rank].index = rank;
    }
    int64_t next = 0;
    for (int first = 0; next < problem->block_count; next++) {
        const int members = (int)fmin(ranks - first, floor(blocks[next].weight / share + 0.7));
        if (members < 2) {
            break;
        }
        holders[blocks[next].index] = (Holder){first, members};
        for (int member = 0; member < members; member++) {
            heap[first++].weight = -blocks[next].weight / members;
        }
    }
    sort_heaviest_first(ranks, heap);
    for (; next < problem->block_count; next++) {
        holders[blocks[next].index] = (Holder){(int)heap->index, 1};
        heap->weight -= blocks[next].weight;
        sift_down(heap, ranks);
    }
    return holders;
}
