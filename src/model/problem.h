/* The cone program as data:  min <c,x>,  Ax = b,  x in K;  and its dual  max b'y,  A'y + s = c,  s in K*.
 * Every rank has the list of blocks, and its range of b. The entries of A and c are spread over the ranks. */
#ifndef MODEL_PROBLEM_H
#define MODEL_PROBLEM_H

#include "base/comm/range.h"
#include "linalg/outer_product.h"
#include "model/entries.h"

/* The limits that the manual states. They keep every index within 32 bits. */
enum {
    MAX_CONSTRAINTS = 500000000,
    MAX_TOTAL_ORDER = 200000000,
};

typedef enum {
    CONE_FREE,
    CONE_NONNEGATIVE,
    CONE_SECOND_ORDER,
    CONE_ROTATED,
    CONE_SYMMETRIC,
    CONE_HERMITIAN,
    CONE_QUATERNION,
    CONE_EXCEPTIONAL,
    CONE_KIND_COUNT,
} ConeKind;

typedef struct {
    ConeKind kind;
    int32_t order; /* A vector's order is its length. */
    bool sparse;   /* a large real matrix with few entries in its data; set by the plan */
} BlockSpec;

typedef enum {
    PRIMAL,
    DUAL,
} Side;

/* Whether the user's primal is to be the primal here, or the dual. */
typedef enum {
    FORM_AUTO,
    FORM_PRIMAL,
    FORM_DUAL,
} StandardForm;

/* Every rank has the whole vector; see rank_ones.h. */
typedef struct {
    int32_t matrix;
    OuterProduct product;
} RankOne;

typedef struct {
    int64_t constraint_count;
    double *b;
    int64_t block_count;
    BlockSpec *blocks;
    Entries entries;

    /* The user's objective is offset + sense <c,x>; or offset - sense b'y if the user's primal is the dual
     * here. */
    bool swapped;
    bool maximise; /* sense is -1 */
    double offset;

    int rank_one_count; /* These constraints have no entries in the list. They ascend. */
    RankOne rank_ones[MOST_OUTER_PRODUCTS];
} Problem;

#define EACH_RANK_ONE(rank_one, problem)                                                                     \
    const RankOne *rank_one = (problem)->rank_ones;                                                          \
    (rank_one) < (problem)->rank_ones + (problem)->rank_one_count;                                           \
    (rank_one)++

typedef struct {
    const char *name;
    bool is_matrix;
    bool is_separable; /* a product of scalars, which can be cut anywhere */
    int parts;         /* real numbers in one entry */
    int least_order;   /* An order of 0 is allowed too. */
    int most_order;
} ConeTraits;

/* Local. */
const ConeTraits *traits_of(ConeKind kind);

/* Local. The real dimension of a block. */
int64_t dimension_of(BlockSpec spec);

/* Local. The number of a position among those, by columns of the upper triangle. */
int64_t coordinate_in_block(ConeKind kind, int64_t row, int64_t column, int part);

/* Local. Moves on to the next of those positions. After the last, the column is the block's order. */
static inline void next_position(const ConeTraits *traits, Entry *at) {
    if (at->row == at->column) {
        at->column++;
        at->row = traits->is_matrix ? 0 : at->column;
    } else if ((int)++at->part == traits->parts) {
        at->part = 0;
        at->row++;
    }
}

/* Local. The real numbers in a block that is stored in full. */
int64_t length_of(BlockSpec spec);

/* Local. Where an entry is in such a block, which is stored by columns. */
int64_t offset_of_entry(BlockSpec spec, const Entry *entry);

/* Local. Writes an entry there, and its mirror image. */
void put_entry(BlockSpec spec, const Entry *entry, double *block);

/* A positive weight for each row of a block gives an automorphism of its cone, which multiplies an entry by
 * the root of the weights of these two rows. A second-order cone has one such row, and a rotated one two. */
typedef struct {
    int32_t first;
    int32_t second;
} RowPair;

/* Local. */
RowPair rows_that_weigh(ConeKind kind, int32_t row, int32_t column);

/* A long separable block is handled in slices of this many scalars. */
enum {
    SLICE_LENGTH = 1024
};

/* Local. The constraints whose numbers in b and y this rank has. */
static inline Range constraint_range(const Context *context, const Problem *problem) {
    return range_of(context, problem->constraint_count);
}

/* Local. A view of some blocks, numbered from 0, without constraints or entries. */
static inline Problem problem_of_blocks(const Problem *problem, BlockRange range) {
    return (Problem){.block_count = range.count, .blocks = problem->blocks + range.first};
}

/* Local. A problem without entries, with room for b and the blocks. Its objective reads as that of `like`,
 * which may be NULL. */
Status problem_create(Context *context, const Problem *like, int64_t constraints, int64_t blocks,
                      Problem *problem);

/* Collective. The first lists all entries, even those of constraints of rank one. The second has only b and
 * the blocks. */
Status problem_copy(Context *context, const Problem *problem, Problem *copy);
Status problem_copy_shape(Context *context, const Problem *problem, Problem *copy);

/* Collective. Brings the entries of each block or slice together on one rank, sorted, without zeros, and with
 * each position once: entries that share one are summed. */
Status problem_settle(Context *context, Problem *problem);

/* Collective. The first half of that, which leaves repeated positions next to each other. */
Status problem_gather_blocks(Context *context, Problem *problem);

/* Local. Returns how many entries it stands for. */
double rank_one_entries(const Problem *problem, const RankOne *rank_one);

/* Collective. Returns the rank that has the entries of one block of a settled problem. */
int holder_of_entries(Context *context, const Entries *entries);

/* Local. The rank that settling gives `count` entries to, with so many before them. */
int home_for_entries(double before, double count, double total, int ranks);

/* Local. Sets b, or c, to zero. */
void problem_drop_constants(const Context *context, Side side, Problem *problem);

/* Local. */
bool problem_has_cone(const Problem *problem, ConeKind kind);

/* Local. Whether an entry names a position of the problem's blocks, with row <= column. */
bool is_position_of(const Problem *problem, const Entry *entry);

/* Local. The objective of the user's own primal or dual, from <c,x> and b'y. */
double users_objective(const Problem *problem, Side side, double cx, double by);

/* Collective. Logs a line with the numbers of constraints, blocks and entries. */
void log_shape(Context *context, const char *label, const Problem *problem);

/* Local. Safe on a zeroed or half-built problem. */
void problem_free(Problem *problem);

#endif
