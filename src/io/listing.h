/* Writes distributed entries as text, in order, without gathering them. */
#ifndef IO_LISTING_H
#define IO_LISTING_H

#include "io/output.h"
#include "model/problem.h"

enum {
    LONGEST_LISTED_LINE = 512
};

/* Writes the text for one position, whose entries are its nonzero parts, and returns the length. */
typedef int LineFormat(char *text, const Entry *entries, int count, const void *data);

/* Collective. Only rank 0's output is used. The entries are moved between ranks and sorted. */
Status write_listing(Context *context, int64_t block_count, const BlockSpec *blocks, Entries *entries,
                     LineFormat *format, const void *data, Output *output);

#endif
