/* Between vectors of a space, which store matrices in full, and lists of their independent numbers. */
#ifndef PRODUCT_TRANSFER_H
#define PRODUCT_TRANSFER_H

#include "model/row_values.h"
#include "product/space.h"

/* Collective. `own` becomes the entries, mirror images included, whose places in a vector are on this rank.
 */
Status send_to_holders(const Space *space, const Entries *entries, Entries *own);

/* Local. The place of such an entry. */
int64_t offset_in_vector(const Space *space, const Entry *entry);

/* Collective. Sets a vector to the sum of the entries, which may be on any ranks. */
Status entries_to_vector(const Space *space, const Entries *entries, double *a);

/* Local. Appends the nonzero entries of a that are on this rank. */
Status vector_to_entries(const Space *space, const double *a, Entries *entries);

/* This rank's independent coordinates. */
typedef struct {
    int64_t count;
    int64_t *offsets; /* They stand here in a vector, ascending. */
    double *weights;  /* These make them orthonormal. */
} Basis;

/* Local. The count is right even if memory runs out. */
Basis basis_make(Pool *pool, const Space *space);

/* Collective. The vector with these coordinates. */
void vector_from_basis(const Space *space, Basis basis, const double *coordinates, double *out, double *work);

/* Local. Gives each number of a vector the root of its two rows' weights. */
void weights_to_vector(const Space *space, RowValues weights, double *out);

/* Collective. Appends the magnitudes of this rank's diagonal entries, or of its coordinates. */
Status vector_to_diagonal(const Space *space, const double *a, Entries *diagonal);

#endif
