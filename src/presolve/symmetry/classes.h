/* Classes of cells, that is of the coordinates of x, and a sign for each cell. The points that are constant
 * on each class, but for those signs, hold an optimal x and s (Permenter and Parrilo). With P the projection
 * on the null space of A, those points include the least x with Ax = b, and Pc, and they are closed under P
 * and under squaring. In a class whose signs are 0 they vanish.
 *
 * Only scalars and real matrices have cells in common classes. Every function is local. */
#ifndef PRESOLVE_SYMMETRY_CLASSES_H
#define PRESOLVE_SYMMETRY_CLASSES_H

#include "linalg/sparse/row_space.h"
#include "model/problem.h"

/* What looking may still cost; see rates.h. */
typedef struct {
    double to_see_promise; /* Seeing it in the data alone costs this. */
    double in_all;
    double most_row_classes; /* More classes than these are not worth it. */
    double most_classes;
} Budget;

/* Takes a cost from the budget. False if that is then spent, or the solve is to stop. */
bool budget_allows(Context *context, double cost, double *budget);

/* A cell that the data meets, or one on a diagonal. */
typedef struct {
    int64_t cell;
    int32_t row; /* These two count over all blocks. They are -1 in a block that stays whole. */
    int32_t column;
    double weight; /* the root of its multiplicity, which makes the inner product Euclidean */
    double c;
    bool is_in_a;
    bool may_flip; /* The cone allows its sign to change. */
} Slot;

typedef struct {
    Problem shape;
    int64_t *first_cell; /* Each block starts here. The total comes last. */
    int32_t *first_row;  /* This does the same for rows. */

    Slot *slots; /* the first are those of the rows */
    int64_t slot_count;
    Triplet *entries; /* These are those of A over the slots, times their weights. */
    int64_t entry_count;
    RowSpace a;

    int32_t *of_cell; /* NULL if too few cells are alike, or the budget did not last */
    int8_t *signs;
    int32_t count;
    double *sizes; /* A class's size counts mirror images. */
} Classes;

static inline bool shares_classes(ConeKind kind) {
    return kind == CONE_SYMMETRIC || traits_of(kind)->is_separable;
}

static inline int64_t cell_of(const Classes *classes, const Entry *entry) {
    return classes->first_cell[entry->block] + coordinate_in_block(classes->shape.blocks[entry->block].kind,
                                                                   entry->row, entry->column, entry->part);
}

/* The problem has all of b and all entries here. Its blocks must outlive the classes. */
Status classes_find(Pool *pool, const Problem *problem, Budget *budget, Classes *classes);

/* Returns the cost of one round over all cells. */
double cost_of_a_square(const Problem *problem);

/* Safe on zeroed classes. */
void classes_destroy(Classes *classes);

#endif
