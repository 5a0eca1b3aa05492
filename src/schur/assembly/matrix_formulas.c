/* M_ij = <A_i, L A_j R> for a matrix block.
 *
 * The Hermitian part of L A_j R is written as (PQ' + QP') / 2, with one or two columns in P and Q for each
 * group of A_j's pairs. Then M_ij is the sum over A_i's pairs of weight (P_p . Q_q + P_q . Q_p), where P_p is
 * row p. The sparse formula takes just those dot products, for eight columns of M at once; its cost follows
 * the rows that A_j touches, down to one. The dense formula forms PQ' + QP' by BLAS and picks entries out.
 * The tiled formula does that for eight columns at once, in tiles that stay in the cache.
 *
 * A complex block of order n gets the same treatment in real arithmetic: a column of P is split into its
 * real and imaginary part, and rows n and up hold -i times it, which serves the imaginary pairs. */
#include "schur/assembly/formulas.h"

#include "base/array.h"
#include "base/rates.h"
#include "base/simd.h"
#include "linalg/dense/blas.h"

#include <math.h>

enum {
    SPARSE_CHUNK = 8,        /* columns of P that the sparse formula takes at a time */
    DENSE_CHUNK = 128,       /* The dense formula takes so many at a time. */
    TILED_NUMBERS = 1 << 17, /* The tiled one takes so many of their numbers. */
};

/* The dense formula needs n^2 doubles, which a large block on a grid cannot spare for a small gain. */
static const double LARGE_ORDER = 4000;
static const double GAIN_WORTH_A_LARGE_PRODUCT = 4;

typedef struct {
    double order;
    double terms; /* outer products that the scaled constraint is a sum of */
    double own_entries;
    double later_entries; /* This constraint and all later ones have so many. */
    double later_constraints;
    bool has_tiles;
} ColumnSize;

static int64_t real_order(const BlockData *block_data) {
    return block_data->form.height;
}

static double sparse_cycles(ColumnSize size, int lanes_used) {
    const bool in_l1 = size.order * fmin(size.terms, SPARSE_CHUNK) <= ROWS_IN_L1;
    const double per_term =
        GATHERING_CYCLES * size.order + (in_l1 ? PAIR_CYCLES_IN_L1 : PAIR_CYCLES_IN_L2) * size.later_entries;
    return (size.terms * per_term + PAIR_LOADING_CYCLES * size.later_entries) * LANES / lanes_used;
}

static double direct_cycles(ColumnSize size) {
    return PICKING_CYCLES * size.later_entries;
}

static double tiled_cycles(ColumnSize size, int lanes_used) {
    const double cycles =
        TILE_CYCLES * size.order * (size.order + PRODUCT_OVERHANG) + TILE_PICKING_CYCLES * size.later_entries;
    return size.has_tiles ? cycles * LANES / lanes_used : INFINITY;
}

static double dense_cycles(ColumnSize size, int lanes_used) {
    const double per_entry = size.terms / PRODUCT_TERMS_PER_CYCLE + PRODUCT_ENTRY_CYCLES;
    return PRODUCT_CALL_CYCLES + size.order * (size.order + PRODUCT_OVERHANG) * per_entry +
           fmin(direct_cycles(size), tiled_cycles(size, lanes_used));
}

static bool is_dense_quicker(ColumnSize size, int lanes_used, double sparse) {
    return dense_cycles(size, lanes_used) * (size.order > LARGE_ORDER ? GAIN_WORTH_A_LARGE_PRODUCT : 1) <
           sparse;
}

static double column_cost(ColumnSize size) {
    return COST_CYCLE *
           (fmin(sparse_cycles(size, LANES), dense_cycles(size, LANES)) + COLUMN_CYCLES +
            MIXING_CYCLES * size.own_entries * size.order + STORING_CYCLES * size.later_constraints);
}

/* The order of the columns is not known yet, so each is taken to be in the middle. */
static void predict(const Incidence *incidence, const Entries *entries, BlockLoad *load) {
    const BlockSpec spec = incidence->spec;
    for (int64_t i = incidence->first, next = 0; i < incidence->end; i = next) {
        next = entries_matrix_end(entries, i);
        const ColumnSize size = {
            .order = (double)incidence->form.height,
            .terms = fmin((double)(next - i), spec.order) * traits_of(spec.kind)->parts,
            .own_entries = (double)(next - i),
            .later_entries = load->entries / 2,
            .later_constraints = load->constraints / 2,
        };
        load->cost += column_cost(size);
        load->workspace = is_dense_quicker(size, LANES, sparse_cycles(size, LANES)) ? size.order * size.order
                                                                                    : load->workspace;
    }
}

static ColumnSize size_of(const BlockData *block_data, int j, bool two_sided) {
    const int groups = block_data->groups[j];
    const double own_entries = (double)(block_data->start[j + 1] - block_data->start[j]);
    return (ColumnSize){
        .order = (double)real_order(block_data),
        .terms = groups == 0 ? 1 : groups * traits_of(block_data->spec.kind)->parts * (two_sided ? 2 : 1),
        .own_entries = groups == 0 ? sqrt(2 * own_entries) : own_entries,
        .later_entries = (double)(block_data->start[block_data->count] - block_data->start[j]),
        .later_constraints = block_data->count - j,
        .has_tiles = block_data->tiles.start != NULL,
    };
}

static double task_cost(const BlockData *block_data, int constraint) {
    return column_cost(size_of(block_data, constraint, false));
}

/* The pairs of one constraint that are yet to become columns of P and Q. */
typedef struct {
    const BlockData *block_data;
    Factors factors;
    const Pair *next;
    const Pair *end;
    bool rank_one;
} Cursor;

static Cursor cursor_at(const BlockData *block_data, Factors factors, int j) {
    return (Cursor){block_data, factors, block_data->pairs + block_data->start[j],
                    block_data->pairs + block_data->start[j + 1], block_data->groups[j] == 0};
}

/* out = the sum of scale weight columns[q] over the pairs. */
INLINED void mix_real(int64_t n, const double **columns, const Pair *pair, const Pair *end, double scale,
                      double *restrict out) {
    for (int64_t i = 0; i < n; i++) {
        out[i] = scale * pair->weight * columns[pair->q][i];
    }
    for (pair++; pair < end; pair++) {
        const double weight = scale * pair->weight;
        const double *column = columns[pair->q];
        for (int64_t i = 0; i < n; i++) {
            out[i] += weight * column[i];
        }
    }
}

INLINED void add_unzipped(int64_t n, const double *restrict column, double first_weight,
                          double *restrict first, double second_weight, double *restrict second) {
    for (int64_t i = 0; i < n; i++) {
        first[i] += first_weight * column[2 * i];
        second[i] += second_weight * column[2 * i + 1];
    }
}

/* This is mix_real() with conjugated complex weights, as two real columns of 2n rows. */
FOR_EACH_CPU static void mix_complex(int64_t n, const double **columns, const Pair *pair, const Pair *end,
                                     double scale, double *out) {
    double *real = out;
    double *imaginary = out + 2 * n;
    array_zero(n, real);
    array_zero(n, imaginary);
    for (; pair < end; pair++) {
        const bool is_real = pair->p < n;
        const double weight = scale * pair->weight;
        add_unzipped(n, columns[pair->q], is_real ? weight : -weight, is_real ? real : imaginary, weight,
                     is_real ? imaginary : real);
    }
    for (int64_t i = 0; i < n; i++) {
        real[n + i] = imaginary[i];
        imaginary[n + i] = -real[i];
    }
}

/* For A = a a' / a_0, whose first group lists a with its first number halved. */
static void write_rank_one(const Cursor *cursor, const Pair *end, double *p, double *q) {
    const int64_t n = cursor->block_data->spec.order;
    const Pair *first = cursor->next;
    mix_real(n, cursor->factors.left, first, end, 1, p);
    mix_real(n, cursor->factors.right, first, end, 1, q);
    array_add(n, first->weight, cursor->factors.left[first->q], p);
    array_add(n, first->weight, cursor->factors.right[first->q], q);
    array_scale(n, 0.5 / first->weight, q);
}

/* Writes the next columns of P and Q, at most `room` of them, and returns how many. */
FOR_EACH_CPU static int write_terms(Cursor *cursor, int room, double *p, double *q) {
    const int32_t n = cursor->block_data->spec.order;
    const int64_t height = real_order(cursor->block_data);
    const int parts = height == n ? 1 : 2;
    const Factors factors = cursor->factors;
    int written = 0;
    while (cursor->next < cursor->end) {
        const Pair *first = cursor->next;
        const Pair pivot = {0, first->p < n ? first->p : first->p - n, 1};
        const Pair *end = first + 1;
        while (end < cursor->end && (end->p == pivot.q || end->p == pivot.q + n)) {
            end++;
        }
        if (cursor->rank_one) {
            write_rank_one(cursor, end, p, q);
            cursor->next = cursor->end;
            return 1;
        }
        /* The two halves of the Hermitian part are alike if L = R, or for a lone diagonal entry. */
        const int sides = factors.two_sided && (end > first + 1 || first->q != pivot.q) ? 2 : 1;
        if (written + sides * parts > room) {
            break;
        }
        for (int side = 0; side < sides; side++, written += parts) {
            const double **near = side == 0 ? factors.left : factors.right;
            const double **far = side == 0 ? factors.right : factors.left;
            if (parts == 1) {
                mix_real(n, near, &pivot, &pivot + 1, 1, p + written * height);
                mix_real(n, far, first, end, 2.0 / sides, q + written * height);
            } else {
                mix_complex(n, near, &pivot, &pivot + 1, 1, p + written * height);
                mix_complex(n, far, first, end, 2.0 / sides, q + written * height);
            }
        }
        cursor->next = end;
    }
    return written;
}

/* Up to eight tasks that are computed together; lane l of sums[i] is M at constraint i and task l. */
typedef struct {
    const BlockData *block_data;
    Factors factors;
    const int *tasks;
    int lanes;
    Lanes *sums;
    double *work;
} Batch;

/* For A = aa' / a_0 the sum is (a.P)(a.Q) / a_0. Multiplying last keeps the digits that a.P loses to
 * cancellation from being lost twice over. */
INLINED void add_rank_one_sum(const Pair *first, const Pair *end, Lanes *rows, int64_t terms, Lanes sum) {
    for (int64_t t = 0; t < terms; t++) {
        Lanes with_p;
        Lanes with_q;
        row_set(LANES, first->weight, rows[2 * terms * first->q + t], with_p);
        row_set(LANES, first->weight, rows[2 * terms * first->q + terms + t], with_q);
        for (const Pair *pair = first; pair < end && pair->p == first->p; pair++) {
            row_add(LANES, pair->weight, rows[2 * terms * pair->q + t], with_p);
            row_add(LANES, pair->weight, rows[2 * terms * pair->q + terms + t], with_q);
        }
        row_multiply(LANES, with_p, with_q, with_p);
        row_add(LANES, 0.5 / first->weight, with_p, sum);
    }
}

/* `rows` holds, for each row, `terms` vectors of P and then as many of Q. */
INLINED void add_sparse_sums(const Batch *batch, Lanes *rows, int64_t terms, bool first_chunk) {
    const BlockData *block_data = batch->block_data;
    const Pair *pair = block_data->pairs + block_data->start[batch->tasks[0]];
    for (int i = batch->tasks[0]; i < block_data->count; i++) {
        Lanes sum = {0};
        if (!first_chunk) {
            row_set(LANES, 1, batch->sums[i], sum);
        }
        const Pair *end = block_data->pairs + block_data->start[i + 1];
        if (block_data->groups[i] == 0) {
            add_rank_one_sum(pair, end, rows, terms, sum);
            pair = end;
        }
        for (; pair < end; pair++) {
            Lanes *a = rows + 2 * terms * pair->p;
            Lanes *b = rows + 2 * terms * pair->q;
            Lanes one;
            Lanes other;
            row_multiply(LANES, a[0], b[terms], one);
            row_multiply(LANES, b[0], a[terms], other);
            for (int64_t t = 1; t < terms; t++) {
                row_add_product(LANES, a[t], b[terms + t], one);
                row_add_product(LANES, b[t], a[terms + t], other);
            }
            row_add(LANES, 1, other, one);
            row_add(LANES, pair->weight, one, sum);
        }
        row_set(LANES, 1, sum, batch->sums[i]);
    }
}

FOR_EACH_CPU static void sparse_formula(const Batch *batch) {
    const int64_t n = real_order(batch->block_data);
    Lanes *rows = (Lanes *)batch->work;
    double *staged = batch->work + n * 2 * SPARSE_CHUNK * LANES; /* P, then Q, of each lane */
    Cursor cursors[LANES];
    for (int lane = 0; lane < batch->lanes; lane++) {
        cursors[lane] = cursor_at(batch->block_data, batch->factors, batch->tasks[lane]);
    }
    for (bool first_chunk = true, more = true; more; first_chunk = false) {
        int written[LANES] = {0};
        int64_t terms = 0;
        more = false;
        for (int lane = 0; lane < batch->lanes; lane++) {
            double *p = staged + n * 2 * SPARSE_CHUNK * lane;
            written[lane] = write_terms(&cursors[lane], SPARSE_CHUNK, p, p + n * SPARSE_CHUNK);
            terms = MAX(terms, written[lane]);
            more |= cursors[lane].next < cursors[lane].end;
        }
        for (int64_t t = 0; t < 2 * terms; t++) {
            const int64_t term = t < terms ? t : t - terms;
            const double *from[LANES];
            Lanes present;
            for (int lane = 0; lane < LANES; lane++) { /* a lane without this term rereads a valid column */
                const bool has_term = term < written[lane];
                const int64_t column = (t < terms ? 0 : SPARSE_CHUNK) + term;
                from[lane] = has_term ? staged + n * (column + (int64_t)2 * SPARSE_CHUNK * lane) : staged;
                present[lane] = has_term;
            }
            for (int64_t i = 0; i < n; i++) {
                const Lanes row = {from[0][i], from[1][i], from[2][i], from[3][i],
                                   from[4][i], from[5][i], from[6][i], from[7][i]};
                row_multiply(LANES, present, row, rows[2 * terms * i + t]);
            }
        }
        if (terms == 1) { /* constant lengths let the compiler unroll */
            add_sparse_sums(batch, rows, 1, first_chunk);
        } else if (terms == 2) {
            add_sparse_sums(batch, rows, 2, first_chunk);
        } else {
            add_sparse_sums(batch, rows, terms, first_chunk);
        }
    }
}

/* The lower triangle of PQ' + QP' = [P Q][Q P]'. */
static void form_scaled_constraint(Cursor cursor, double *product, double *work) {
    const int64_t n = real_order(cursor.block_data);
    double *q = work + n * DENSE_CHUNK;
    for (double keep = 0; cursor.next < cursor.end; keep = 1) {
        const int terms = write_terms(&cursor, DENSE_CHUNK, q + n * DENSE_CHUNK, q);
        array_copy(n * terms, q + n * DENSE_CHUNK, q - n * terms);
        array_copy(n * terms, q - n * terms, q + n * terms);
        blas_cross_products((int)n, terms, q - n * terms, q, keep, product);
    }
}

FOR_EACH_CPU static void pick_directly(const Batch *batch, int lane, const double *product) {
    const BlockData *block_data = batch->block_data;
    const int64_t n = real_order(block_data);
    const Pair *pair = block_data->pairs + block_data->start[batch->tasks[lane]];
    for (int i = batch->tasks[lane]; i < block_data->count; i++) {
        double sum = 0;
        for (const Pair *end = block_data->pairs + block_data->start[i + 1]; pair < end; pair++) {
            sum += pair->weight * product[MAX(pair->p, pair->q) + MIN(pair->p, pair->q) * n];
        }
        batch->sums[i][lane] = sum;
    }
}

static void dense_formula(const Batch *batch) {
    const int64_t n = real_order(batch->block_data);
    for (int lane = 0; lane < batch->lanes; lane++) {
        form_scaled_constraint(cursor_at(batch->block_data, batch->factors, batch->tasks[lane]), batch->work,
                               batch->work + n * n);
        pick_directly(batch, lane, batch->work);
    }
}

/* A tile of each lane, and then one of all lanes together. */
typedef struct {
    double apart[LANES][TILE_HEIGHT * TILE_WIDTH + LANES]; /* The padding keeps them apart in the cache. */
    Lanes together[TILE_HEIGHT * TILE_WIDTH];
} TileWork;

FOR_EACH_CPU static void add_tile(const Batch *batch, TileWork *work, int height, int width,
                                  const TileEntry *entry, const TileEntry *end) {
    for (int j = 0; j < width; j++) {
#pragma omp simd
        for (int i = j * TILE_HEIGHT; i < j * TILE_HEIGHT + height; i++) {
#pragma GCC unroll 8
            for (int lane = 0; lane < LANES; lane++) {
                work->together[i][lane] = work->apart[lane][i];
            }
        }
    }
    while (entry < end) {
        const int32_t i = entry->constraint;
        if (end - entry < 4 || entry[3].constraint != i) {
            row_add(LANES, entry->weight, work->together[entry->place], batch->sums[i]);
            entry++;
            continue;
        }
        Lanes sums[4] = {{0}};
        for (; end - entry >= 4 && entry[3].constraint == i; entry += 4) {
            for (int u = 0; u < 4; u++) {
                row_add(LANES, entry[u].weight, work->together[entry[u].place], sums[u]);
            }
        }
        row_add(LANES, 1, sums[1], sums[0]);
        row_add(LANES, 1, sums[3], sums[2]);
        row_add(LANES, 1, sums[2], sums[0]);
        row_add(LANES, 1, sums[0], batch->sums[i]);
    }
}

static const TileEntry *first_entry_from(int constraint, const TileEntry *low, const TileEntry *high) {
    while (low < high) {
        const TileEntry *middle = low + (high - low) / 2;
        if (middle->constraint < constraint) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* A lane has [P Q P], which holds both factors of the product. P has at most so many columns. */
static int64_t tiled_chunk(int64_t order) {
    return MIN(2 * order, MAX(order / 8, TILED_NUMBERS / order));
}

static void add_tiles(const Batch *batch, TileWork *work, const double *const *columns, const int *terms) {
    const Tiles tiles = batch->block_data->tiles;
    const int n = (int)real_order(batch->block_data);
    for (int left = 0; left < n; left += TILE_WIDTH) {
        for (int top = left; top < n; top += TILE_HEIGHT) {
            const int64_t *start = tiles.start + tile_at(n, top, left);
            const TileEntry *end = tiles.entries + start[1];
            const TileEntry *first = first_entry_from(batch->tasks[0], tiles.entries + start[0], end);
            const int height = MIN(TILE_HEIGHT, n - top);
            const int width = MIN(TILE_WIDTH, n - left);
            if (first == end) {
                continue;
            }
            for (int lane = 0; lane < batch->lanes; lane++) {
                blas_tile_product(height, width, 2 * terms[lane], columns[lane] + top,
                                  columns[lane] + (int64_t)n * terms[lane] + left, n, work->apart[lane],
                                  TILE_HEIGHT);
            }
            add_tile(batch, work, height, width, first, end);
        }
    }
}

static void tiled_formula(const Batch *batch) {
    const BlockData *block_data = batch->block_data;
    const int64_t n = real_order(block_data);
    const int64_t chunk = tiled_chunk(n);
    TileWork *work = (TileWork *)batch->work;
    Cursor cursors[LANES];
    for (int lane = 0; lane < batch->lanes; lane++) {
        cursors[lane] = cursor_at(block_data, batch->factors, batch->tasks[lane]);
    }
    array_zero((int64_t)(block_data->count - batch->tasks[0]) * LANES, batch->sums[batch->tasks[0]]);
    for (bool more = true; more;) {
        const double *columns[LANES];
        int terms[LANES];
        double *p = (double *)(work + 1);
        double *staged = p + n * chunk * 3 * LANES;
        more = false;
        for (int lane = 0; lane < batch->lanes; lane++) {
            columns[lane] = p;
            terms[lane] = write_terms(&cursors[lane], (int)chunk, p, staged);
            const int64_t length = n * terms[lane];
            array_copy(length, staged, p + length);
            array_copy(length, p, p + 2 * length);
            p += 3 * length;
            more |= cursors[lane].next < cursors[lane].end;
        }
        add_tiles(batch, work, columns, terms);
    }
}

typedef void Formula(const Batch *batch);

/* Takes tasks while they are alike enough to share the lanes, and picks their cheaper formula. */
static int next_batch(const BlockData *block_data, int first, int end, bool two_sided, Formula **formula) {
    ColumnSize size = size_of(block_data, block_data->tasks[first], two_sided);
    double fewest = size.terms;
    double total = size.terms;
    int lanes = 1;
    for (; lanes < LANES && first + lanes < end; lanes++) {
        const double terms = size_of(block_data, block_data->tasks[first + lanes], two_sided).terms;
        if (MAX(size.terms, terms) > 4 * MIN(fewest, terms) + SPARSE_CHUNK) {
            break;
        }
        size.terms = MAX(size.terms, terms);
        fewest = MIN(fewest, terms);
        total += terms;
    }
    const double sparse = sparse_cycles(size, lanes);
    size.terms = total / lanes;
    Formula *dense = tiled_cycles(size, lanes) < direct_cycles(size) ? tiled_formula : dense_formula;
    *formula = is_dense_quicker(size, lanes, sparse) ? dense : sparse_formula;
    return lanes;
}

/* Errs towards yes, for any batches: by the most terms in one lane of the sparse formula, and none in the
 * dense. */
static bool may_use_dense_formula(const BlockData *block_data) {
    double most_terms = 0;
    bool may_use = false;
    for (int task = block_data->task_count - 1; task >= 0 && !may_use; task--) {
        ColumnSize size = size_of(block_data, block_data->tasks[task], true);
        size.terms = most_terms = MAX(most_terms, size.terms);
        const double sparse = sparse_cycles(size, 1);
        size.terms = 0;
        may_use = is_dense_quicker(size, LANES, sparse);
    }
    return may_use;
}

static int64_t work_length(const BlockData *block_data) {
    const int64_t n = real_order(block_data);
    const int64_t sparse = n * 4 * SPARSE_CHUNK * LANES;
    const int64_t tiled = block_data->tiles.start ? (int64_t)(sizeof(TileWork) / sizeof(double)) +
                                                        n * tiled_chunk(n) * (3 * LANES + 1)
                                                  : 0;
    const int64_t dense =
        may_use_dense_formula(block_data) ? MAX(tiled, n * (n + (int64_t)3 * DENSE_CHUNK)) : 0;
    return (int64_t)block_data->count * LANES + MAX(sparse, dense);
}

static void run(const BlockData *block_data, Factors factors, int first, int end, double *work,
                AssemblyTarget *target) {
    Batch batch = {block_data, factors, .sums = (Lanes *)work,
                   .work = work + (int64_t)block_data->count * LANES};
    for (; first < end; first += batch.lanes) {
        Formula *formula = NULL;
        batch.tasks = block_data->tasks + first;
        batch.lanes = next_batch(block_data, first, end, factors.two_sided, &formula);
        formula(&batch);
        for (int lane = 0; lane < batch.lanes; lane++) {
            const int j = batch.tasks[lane];
            target->add(target,
                        (Contribution){block_data->columns[j], block_data->columns + j,
                                       work + (int64_t)j * LANES + lane, LANES, block_data->count - j, 1});
        }
    }
}

/* M_jj for the diagonals of L and R alone. */
static double gross_diagonal(const BlockData *block_data, Factors factors, int j) {
    const int64_t parts = traits_of(block_data->spec.kind)->parts;
    double sum = 0;
    for (const Pair *pair = block_data->pairs + block_data->start[j];
         pair < block_data->pairs + block_data->start[j + 1]; pair++) {
        const int32_t p = pair->p % block_data->spec.order;
        const int32_t q = pair->q;
        sum += pair->weight * pair->weight *
               (factors.left[p][p * parts] * factors.right[q][q * parts] +
                factors.left[q][q * parts] * factors.right[p][p * parts]);
    }
    return sum;
}

const SchurFormulas MATRIX_FORMULAS = {predict, build_matrix_block_data, task_cost, work_length,
                                       run,     gross_diagonal};
