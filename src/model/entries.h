/* Sparse data as lists of entries, and their movement between ranks. */
#ifndef MODEL_ENTRIES_H
#define MODEL_ENTRIES_H

#include "base/comm/range.h"

/* One number of one block. In a matrix block row <= column, and the entry stands for its mirror image too;
 * in a vector block row == column. All indices start at 0. */
typedef struct {
    int32_t block;
    int32_t matrix; /* OBJECTIVE, or 1 + the constraint */
    int32_t row;
    int32_t column;
    double value;
    uint64_t part : 8;    /* 0 real, 1 to 7 imaginary */
    uint64_t line : 39;   /* It stood on this line of its file. */
    uint64_t is_term : 1; /* A reader marks the terms that it takes beside the entries; see decimals.h. */
    int64_t power : 16;   /* A term stands for its value times this power of ten. */
} Entry;

enum {
    OBJECTIVE = 0
};

typedef struct {
    Entry *items;
    int64_t count;
    int64_t capacity;
} Entries;

/* Local. */
Status entries_append(Context *context, Entries *entries, Entry entry);

/* Local. Appends all of `from`. */
Status entries_copy(Context *context, const Entries *from, Entries *to);

/* Local. Appends those of `from` that are in one block. */
Status entries_copy_block(Context *context, const Entries *from, int32_t block, Entries *to);

/* Local. Drops those of the marked blocks. */
void entries_drop_blocks(const bool *marks, Entries *entries);

/* Local. A factor of 0 leaves no entries. */
void entries_scale(double factor, Entries *entries);

/* Local. */
void entries_free(Entries *entries);

/* Local. By block, matrix, row, column and part. */
static inline bool entry_precedes(const Entry *a, const Entry *b) {
    if (a->block != b->block) {
        return a->block < b->block;
    }
    if (a->matrix != b->matrix) {
        return a->matrix < b->matrix;
    }
    if (a->row != b->row) {
        return a->row < b->row;
    }
    return a->column != b->column ? a->column < b->column : a->part < b->part;
}

/* Local. A stable sort in that order. */
Status entries_sort(Context *context, Entries *entries);

/* The lines of two entries at one position. */
typedef struct {
    uint64_t first;
    uint64_t second;
} Repetition;

/* Local. Leaves each position of sorted entries once, with the sum of its values or the one on the last line,
 * and drops zeros. A real number on the last line replaces all parts. Returns the repetition whose second
 * line is earliest, or zeros. */
Repetition entries_merge(Entries *entries, bool keep_last);

/* Local. */
static inline bool share_position(const Entry *a, const Entry *b) {
    return !entry_precedes(a, b) && !entry_precedes(b, a);
}

/* Local. 0 for a sum that is below this share of the magnitudes of its terms. */
double unless_cancelled(double sum, double terms, double share);

/* Local. Sums sorted entries at one position, and drops what has so cancelled, in A and in c. */
void entries_sum_terms(Entries *entries, double share_in_a, double share_in_c);

typedef struct {
    int32_t first;
    int32_t count;
} BlockRange;

/* Local. The blocks from that of the first of sorted entries to that of the last. */
BlockRange entries_block_range(const Entries *entries);

/* Local. A view of those of sorted entries that are in one block. */
Entries entries_of_block(const Entries *entries, int64_t block);

/* Local. Where the run of entries of the same block as entry `first` ends. */
int64_t entries_block_end(const Entries *entries, int64_t first);

/* Local. Where the run of entries of the same block and matrix as entry `first` ends. */
int64_t entries_matrix_end(const Entries *entries, int64_t first);

/* Local. Whether the sorted entries of one real matrix are a full triangle, larger than one number, whose
 * every row is a multiple of the first. */
bool has_rank_one(const Entry *entries, int64_t count);

/* Local. Appends the numbers of this rank's range that are not 0, each in the row of its index. */
Status entries_of_range(Context *context, Range range, const double *values, Entries *entries);

/* Collective. Brings such entries to the ranks whose ranges have their rows, and sorts them. */
Status entries_route_to_ranges(Context *context, Range range, Entries *entries);

/* Names the rank that an entry goes to. */
typedef int Destination(const Entry *entry, const void *data);

/* The destination that `rank`, an int, names for all. */
int to_rank(const Entry *entry, const void *rank);

/* Deals the blocks in turn to as many ranks as `ranks`, an int, says. */
int in_turn_by_block(const Entry *entry, const void *ranks);

/* Collective. `received` becomes the entries sent to this rank. It may be `entries` itself. */
Status entries_send(Context *context, const Entries *entries, Destination *destination, const void *data,
                    Entries *received);

/* Collective. The same, and sorts them. */
Status entries_route(Context *context, const Entries *entries, Destination *destination, const void *data,
                     Entries *received);

#endif
