/* Sending each of many items to a rank of its own. */
#ifndef BASE_COMM_ROUTE_H
#define BASE_COMM_ROUTE_H

#include "base/context.h"

#include <stddef.h>

/* A malloc'd array that grows; see reserve(). */
typedef struct {
    void *items;
    int64_t count;
    int64_t capacity;
} Delivery;

/* Collective. Item i goes to ranks[i]. `received` becomes the items sent to this rank, by sender and in their
 * order. They may replace `items`. */
Status route_items(Context *context, const void *items, int64_t count, size_t size, const int *ranks,
                   Delivery *received);

/* Local. */
void delivery_free(Delivery *delivery);

#endif
