#include "presolve/symmetry/simple_blocks.h"

#include "base/array.h"
#include "base/labels.h"
#include "base/rates.h"
#include "presolve/symmetry/copies.h"

#include <math.h>

static const double DROP_TOLERANCE = 1e-12; /* This applies to the image of a class. */
/* A class's image may change the square of its norm by this share. */
static const double MOST_DISTORTION = 1e-9;

typedef struct {
    Context *context;
    const Classes *classes;
    SimpleBlocks *simple;
    bool *is_done; /* each class */
    double *budget;
} Builder;

static int32_t next_block(const Builder *builder) {
    return (int32_t)builder->simple->blocks.count;
}

static Status add_block(const Builder *builder, ConeKind kind, int32_t order, double copies) {
    Delivery *blocks = &builder->simple->blocks;
    TRY(reserve(builder->context, &blocks->items, &blocks->capacity, blocks->count + 1, sizeof(SimpleBlock)));
    ((SimpleBlock *)blocks->items)[blocks->count++] = (SimpleBlock){{kind, order, false}, copies};
    return OK;
}

static Status add_scalars(const Builder *builder, int32_t block) {
    const Classes *classes = builder->classes;
    int32_t count = 0;
    for (int64_t k = classes->first_cell[block]; k < classes->first_cell[block + 1]; k++) {
        const int32_t class = classes->of_cell[k];
        if (!builder->is_done[class]) {
            builder->is_done[class] = true;
            TRY(entries_append(builder->context, &builder->simple->images,
                               (Entry){next_block(builder), class, count, count, .value = 1}));
            count++;
        }
    }
    return count > 0 ? add_block(builder, classes->shape.blocks[block].kind, count, 0) : OK;
}

static Status add_whole(const Builder *builder, int32_t block, double copies) {
    const BlockSpec spec = builder->classes->shape.blocks[block];
    const ConeTraits *traits = traits_of(spec.kind);
    int64_t cell = builder->classes->first_cell[block];
    for (Entry image = {.block = next_block(builder)}; image.column < spec.order;
         next_position(traits, &image), cell++) {
        image.matrix = builder->classes->of_cell[cell];
        image.value = builder->classes->signs[cell];
        TRY(image.value != 0 ? entries_append(builder->context, &builder->simple->images, image) : OK);
    }
    return add_block(builder, spec.kind, spec.order, copies);
}

/* One real matrix, with a numbering of its own classes. */
typedef struct {
    Copies copies;
    int32_t *global; /* Each of those classes has this number in the problem. */
    double *sizes;   /* These are their sizes in this block, less the squares of their images so far. */
    double *sums;    /* zero between uses */
    double twins;    /* the blocks like it, itself among them */
} Matrix;

static Status number_own_classes(Pool *pool, const Builder *builder, int32_t block, Matrix *matrix) {
    SCOPED(labels_free) Labels labels = {.context = pool->context};
    const int32_t *cells = builder->classes->of_cell + builder->classes->first_cell[block];
    const int8_t *signs = builder->classes->signs + builder->classes->first_cell[block];
    const BlockSpec spec = builder->classes->shape.blocks[block];
    const int64_t n = spec.order;
    const int64_t most = MIN(dimension_of(spec), builder->classes->count);
    int32_t *own = NEW(pool, int32_t, n * n);
    int8_t *own_signs = NEW(pool, int8_t, n * n);
    *matrix = (Matrix){{spec.order, .classes = own, own_signs},
                       NEW(pool, int32_t, most),
                       NEW(pool, double, most),
                       NEW(pool, double, most),
                       0};
    TRY(pool->context->error);
    for (int64_t j = 0, k = 0; j < n; j++) {
        for (int64_t i = 0; i <= j; i++, k++) {
            const int32_t class = own[i + j * n] = own[j + i * n] = label_of(&labels, (uint64_t)cells[k]);
            matrix->global[class] = cells[k];
            own_signs[i + j * n] = own_signs[j + i * n] = signs[k];
            matrix->sizes[class] += i == j ? 1 : 2 * (signs[k] != 0);
            builder->is_done[cells[k]] = true;
        }
    }
    matrix->copies.class_count = labels.count;
    matrix->twins = builder->classes->sizes[cells[0]] / matrix->sizes[0];
    return pool->context->error;
}

/* Appends u'Bv for the point B of each class. */
static Status add_images(const Builder *builder, const Matrix *matrix, OrbitVector u, OrbitVector v, Entry at,
                         double multiplicity) {
    const Copies *copies = &matrix->copies;
    for (int j = 0; j < v.count; j++) {
        const int32_t *classes = copies->classes + (int64_t)v.rows[j] * copies->order;
        const int8_t *signs = copies->signs + (int64_t)v.rows[j] * copies->order;
        for (int i = 0; i < u.count; i++) {
            matrix->sums[classes[u.rows[i]]] += signs[u.rows[i]] * u.values[i] * v.values[j];
        }
    }
    for (int i = 0; i < u.count; i++) { /* every column of an orbit meets the same classes */
        const int32_t class = copies->classes[u.rows[i] + (int64_t)v.rows[0] * copies->order];
        at.matrix = matrix->global[class];
        at.value = matrix->sums[class];
        matrix->sums[class] = 0;
        matrix->sizes[class] -= multiplicity * (at.row == at.column ? 1 : 2) * at.value * at.value;
        TRY(fabs(at.value) > DROP_TOLERANCE ? entries_append(builder->context, &builder->simple->images, at)
                                            : OK);
    }
    return OK;
}

static Status add_subspace(const Builder *builder, const Matrix *matrix, int32_t subspace) {
    const Copies *copies = &matrix->copies;
    const OrbitVector *vectors = copies->vectors + copies->start[subspace];
    const int32_t order = copies->start[subspace + 1] - copies->start[subspace];
    double length = 0;
    for (int32_t k = 0; k < order; k++) {
        length += vectors[k].count;
    }
    const bool lasts =
        budget_allows(builder->context, COST_DENSE_SOLVE_ENTRY * length * length, builder->budget);
    for (int32_t column = 0; column < order && lasts; column++) {
        for (int32_t row = 0; row <= column; row++) {
            const Entry at = {next_block(builder), 0, row, column, .value = 0};
            TRY(add_images(builder, matrix, vectors[row], vectors[column], at,
                           copies->multiplicity[subspace]));
        }
    }
    return add_block(builder, CONE_SYMMETRIC, order, matrix->twins * copies->multiplicity[subspace]);
}

/* It stays whole unless the images, with their multiplicities, keep the norm of every class. */
static Status add_matrix(const Builder *builder, int32_t block) {
    SCOPED(pool_release) Pool pool = {.context = builder->context};
    const SimpleBlocks before = *builder->simple;
    Matrix matrix;
    TRY(number_own_classes(&pool, builder, block, &matrix));
    const bool has_symmetry = matrix.copies.class_count < dimension_of(builder->classes->shape.blocks[block]);
    TRY(has_symmetry ? copies_find(&pool, builder->budget, &matrix.copies) : OK);
    for (int32_t k = 0; k < matrix.copies.count; k++) {
        TRY(add_subspace(builder, &matrix, k));
    }
    bool is_faithful = true;
    for (int32_t k = 0; k < matrix.copies.class_count; k++) {
        is_faithful &= fabs(matrix.sizes[k]) * matrix.twins <=
                       MOST_DISTORTION * builder->classes->sizes[matrix.global[k]];
    }
    if (is_faithful) {
        return OK;
    }
    builder->simple->blocks.count = before.blocks.count;
    builder->simple->images.count = before.images.count;
    return add_whole(builder, block, matrix.twins);
}

static Status sort_by_class(Pool *pool, int32_t count, SimpleBlocks *simple) {
    SCOPED(entries_free) Entries given = {0};
    int64_t *start = NEW(pool, int64_t, (int64_t)count + 2);
    TRY(entries_copy(pool->context, &simple->images, &given));
    TRY(pool->context->error);
    for (int64_t k = 0; k < given.count; k++) {
        start[given.items[k].matrix + 2]++;
    }
    for (int32_t k = 0; k < count; k++) {
        start[k + 2] += start[k + 1];
    }
    for (int64_t k = 0; k < given.count; k++) {
        simple->images.items[start[given.items[k].matrix + 1]++] = given.items[k];
    }
    simple->start = start;
    return OK;
}

Status simple_blocks_find(Pool *pool, const Classes *classes, double *budget, SimpleBlocks *simple) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    const Builder builder = {pool->context, classes, simple, NEW(&scratch, bool, classes->count), budget};
    *simple = (SimpleBlocks){0};
    TRY(pool->context->error);
    for (int32_t block = 0; block < classes->shape.block_count && *budget >= 0; block++) {
        const BlockSpec spec = classes->shape.blocks[block];
        if (spec.order == 0 || traits_of(spec.kind)->is_separable) {
            TRY(add_scalars(&builder, block));
        } else if (!shares_classes(spec.kind)) {
            TRY(add_whole(&builder, block, 1));
        } else if (!builder.is_done[classes->of_cell[classes->first_cell[block]]]) {
            TRY(add_matrix(&builder, block));
        }
    }
    return *budget >= 0 ? sort_by_class(pool, classes->count, simple) : OK;
}

void simple_blocks_free(SimpleBlocks *simple) {
    delivery_free(&simple->blocks);
    entries_free(&simple->images);
}
