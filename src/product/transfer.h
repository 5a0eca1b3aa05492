/* Between lists of entries and vectors of a space. */
#ifndef PRODUCT_TRANSFER_H
#define PRODUCT_TRANSFER_H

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

#endif
