#include "io/sedumi/sedumi_cones.h"

#include <inttypes.h>
#include <math.h>

/* The numbers of a field that are not 0, with their places in it. */
typedef struct {
    const MatArray *array;
    int64_t most;
    int64_t count;
    int64_t *values;
    int64_t *places;
} List;

static Status take_number(int64_t row, int64_t column, MatNumber number, void *data) {
    List *list = data;
    const int64_t place = row + column * list->array->rows;
    if (number.imaginary != 0 || number.real < 0 || number.real != floor(number.real) ||
        number.real > (double)list->most) {
        return text_fail(list->array->text, "%s(%" PRId64 ") must be a whole number from 0 to %" PRId64,
                         list->array->name, place + 1, list->most);
    }
    if (list->values) {
        list->values[list->count] = (int64_t)number.real;
        list->places[list->count] = place;
    }
    list->count++;
    return OK;
}

static Status read_list(Pool *pool, MatFile *file, const char *field, int64_t most, List *list) {
    MatArray array;
    List counted = {&array, .most = most};
    TRY(mat_get(file, "K", field, &array));
    TRY(mat_for_each(&array, take_number, &counted));
    *list = (List){&array, most, 0, NEW(pool, int64_t, counted.count), NEW(pool, int64_t, counted.count)};
    const Status status =
        pool->context->error == OK ? mat_for_each(&array, take_number, list) : pool->context->error;
    list->array = NULL;
    return status;
}

static int64_t sum_of(List list) {
    int64_t sum = 0;
    for (int64_t k = 0; k < list.count; k++) {
        sum += list.values[k];
    }
    return sum;
}

/* Fields of other solvers that change the problem. */
static Status refuse_other_cones(MatFile *file) {
    static const char *const fields[][2] = {
        {"e", "exponential cones, which are not symmetric"},
        {"ep", "exponential cones, which are not symmetric"},
        {"ed", "exponential cones, which are not symmetric"},
        {"p", "power cones, which are not symmetric"},
        {"z", "cones that are not read; Hermitian blocks go in K.s and K.scomplex"},
        {"pow", "power cones, which are not symmetric"},
        {"m", "logarithms of determinants, which need a cone that is not symmetric"},
        {"c", "complementarity constraints, which are not convex"},
        {"int", "integer variables, which sdpmpi does not have"},
        {"bin", "binary variables, which sdpmpi does not have"},
    };
    for (int i = 0; i < COUNT_OF(fields); i++) {
        MatArray array;
        TRY(mat_get(file, "K", fields[i][0], &array));
        TRY(mat_is_zero(&array) ? OK : text_fail(array.text, "%s stands for %s", array.name, fields[i][1]));
    }
    return OK;
}

/* YALMIP gives every matrix a rank, which is its order unless the model bounds it. */
static Status refuse_ranks(Pool *pool, MatFile *file, const char *field, List s) {
    MatArray array;
    List ranks;
    TRY(mat_get(file, "K", field, &array));
    TRY(read_list(pool, file, field, INT32_MAX, &ranks));
    for (int64_t k = 0, next = 0; k < s.count && s.places[k] < array.rows * array.columns; k++) {
        while (next < ranks.count && ranks.places[next] < s.places[k]) {
            next++;
        }
        if (next == ranks.count || ranks.places[next] > s.places[k] || ranks.values[next] < s.values[k]) {
            return text_fail(array.text, "%s(%" PRId64 ") bounds the rank of a matrix, which is not convex",
                             array.name, s.places[k] + 1);
        }
    }
    return OK;
}

static Status add_number(int64_t row, int64_t column, MatNumber number, void *sum) {
    (void)row;
    (void)column;
    *(double *)sum += number.real;
    return OK;
}

Status refuse_cones_on_rows(MatFile *file, int64_t equations) {
    static const char *const fields[] = {"l", "q", "r", "s"};
    if (!mat_has_struct(file, "J")) {
        return OK;
    }
    MatArray array;
    for (int i = 0; i < COUNT_OF(fields); i++) {
        TRY(mat_get(file, "J", fields[i], &array));
        if (!mat_is_zero(&array)) {
            return text_fail(array.text,
                             "%s puts rows of Ax - b in a cone; only equations are read, so give "
                             "those rows slacks in K",
                             array.name);
        }
    }
    double count = 0;
    TRY(mat_get(file, "J", "f", &array));
    TRY(mat_for_each(&array, add_number, &count));
    if (count != 0 && count != (double)equations) {
        return text_fail(array.text, "J.f is %.0f, but there are %" PRId64 " equations", count, equations);
    }
    return OK;
}

typedef struct {
    List f, l, q, r, s;
} Cones;

/* Before the blocks are known. Block 0 is the free one, which may yet be dropped. */
typedef struct {
    BlockSpec *blocks;
    SedumiLayout *layout;
} Draft;

static void add_cone(Draft draft, ConeKind kind, int64_t order) {
    SedumiLayout *layout = draft.layout;
    const bool is_matrix = traits_of(kind)->is_matrix;
    draft.blocks[layout->block_count++] = (BlockSpec){kind, (int32_t)order, false};
    layout->first[layout->block_count] = layout->variables += is_matrix ? order * order : order;
    layout->in_vectors += is_matrix ? 0 : order;
}

static Status mark_hermitian(Pool *pool, MatFile *file, List s, BlockSpec *matrices) {
    MatArray sizes;
    List marked;
    TRY(mat_get(file, "K", "s", &sizes));
    TRY(read_list(pool, file, "scomplex", sizes.rows * sizes.columns, &marked));
    bool *is_marked = NEW(pool, bool, marked.count > 0 ? marked.most : 0);
    TRY(pool->context->error);
    for (int64_t k = 0; k < marked.count; k++) {
        is_marked[marked.values[k] - 1] = true;
    }
    for (int64_t k = 0; marked.count > 0 && k < s.count; k++) {
        matrices[k].kind = is_marked[s.places[k]] ? CONE_HERMITIAN : CONE_SYMMETRIC;
    }
    return OK;
}

static Status place_imaginary_parts(Pool *pool, MatFile *file, Draft draft) {
    SedumiLayout *layout = draft.layout;
    List marked;
    TRY(read_list(pool, file, "xcomplex", layout->in_vectors, &marked));
    if (marked.count == 0) {
        return OK;
    }
    struct ImaginaryPlace *places = layout->imaginary_places =
        NEW(&layout->pool, struct ImaginaryPlace, layout->in_vectors);
    bool *is_marked = NEW(pool, bool, layout->in_vectors);
    TRY(pool->context->error);
    for (int64_t k = 0; k < marked.count; k++) {
        is_marked[marked.values[k] - 1] = true;
    }
    for (int64_t index = 0, block = 0; index < layout->in_vectors; index++) {
        while (index >= layout->first[block + 1]) {
            block++;
        }
        const ConeKind kind = draft.blocks[block].kind;
        const bool is_under_norm =
            !traits_of(kind)->is_separable && index - layout->first[block] >= traits_of(kind)->least_order;
        const int32_t home = is_under_norm ? (int32_t)block : 0;
        places[index] = is_marked[index] ? (struct ImaginaryPlace){home, draft.blocks[home].order++}
                                         : (struct ImaginaryPlace){-1, 0};
    }
    return OK;
}

/* An empty free block is dropped. */
static Status add_blocks(Reader *reader, Draft draft) {
    SedumiLayout *layout = draft.layout;
    const int skipped = draft.blocks[0].order == 0;
    for (int64_t block = skipped; block < layout->block_count; block++) {
        TRY(reader_add_block(reader, draft.blocks[block].kind, draft.blocks[block].order));
    }
    layout->first += skipped;
    layout->block_count -= skipped;
    for (int64_t k = 0; layout->imaginary_places && k < layout->in_vectors; k++) {
        layout->imaginary_places[k].block -= layout->imaginary_places[k].block > 0 ? skipped : 0;
    }
    return OK;
}

Status read_cones(Reader *reader, MatFile *file, int64_t without_k, SedumiLayout *layout) {
    SCOPED(pool_release) Pool pool = {.context = reader->text.context};
    Cones k;
    TRY(refuse_other_cones(file));
    TRY(read_list(&pool, file, "f", MAX_TOTAL_ORDER, &k.f));
    TRY(read_list(&pool, file, "l", MAX_TOTAL_ORDER, &k.l));
    TRY(read_list(&pool, file, "q", MAX_TOTAL_ORDER, &k.q));
    TRY(read_list(&pool, file, "r", MAX_TOTAL_ORDER, &k.r));
    TRY(read_list(&pool, file, "s", traits_of(CONE_SYMMETRIC)->most_order, &k.s));
    TRY(refuse_ranks(&pool, file, "rank", k.s));
    TRY(refuse_ranks(&pool, file, "dualrank", k.s));
    const int64_t nonnegative = sum_of(k.l) + without_k;
    if (sum_of(k.f) + nonnegative + sum_of(k.q) + sum_of(k.r) + sum_of(k.s) > MAX_TOTAL_ORDER) {
        return text_fail(&reader->text, "the sizes of the cones add up to more than the limit of %d",
                         MAX_TOTAL_ORDER);
    }
    const int64_t most = 2 + k.q.count + k.r.count + k.s.count;
    const Draft draft = {NEW(&pool, BlockSpec, most), layout};
    layout->first = NEW(&layout->pool, int64_t, most + 1);
    TRY(pool.context->error);
    add_cone(draft, CONE_FREE, sum_of(k.f));
    if (nonnegative > 0) {
        add_cone(draft, CONE_NONNEGATIVE, nonnegative);
    }
    const struct {
        ConeKind kind;
        List list;
    } lists[] = {{CONE_SECOND_ORDER, k.q}, {CONE_ROTATED, k.r}, {CONE_SYMMETRIC, k.s}};
    for (int i = 0; i < COUNT_OF(lists); i++) {
        for (int64_t j = 0; j < lists[i].list.count; j++) {
            TRY(check_block_order(&reader->text, lists[i].kind, lists[i].list.values[j]));
            add_cone(draft, lists[i].kind, lists[i].list.values[j]);
        }
    }
    TRY(mark_hermitian(&pool, file, k.s, draft.blocks + layout->block_count - k.s.count));
    TRY(place_imaginary_parts(&pool, file, draft));
    return add_blocks(reader, draft);
}

Status read_complex_equations(Reader *reader, MatFile *file, int64_t equations, SedumiLayout *layout) {
    SCOPED(pool_release) Pool pool = {.context = reader->text.context};
    List marked;
    TRY(read_list(&pool, file, "ycomplex", equations, &marked));
    if (equations + marked.count > MAX_CONSTRAINTS) {
        return text_fail(&reader->text, "there are more than the limit of %d equations", MAX_CONSTRAINTS);
    }
    int64_t *count = &reader->problem->constraint_count;
    *count = layout->equations = equations;
    layout->imaginary_equations = NEW(&layout->pool, int32_t, equations);
    TRY(pool.context->error);
    for (int64_t k = 0; k < marked.count; k++) {
        int32_t *second = &layout->imaginary_equations[marked.values[k] - 1];
        *second = *second > 0 ? *second : (int32_t)(*count)++;
    }
    return OK;
}
