/* Writes distributed numbers as text, in order. Every rank formats its own. */
#ifndef IO_TEXT_LISTING_H
#define IO_TEXT_LISTING_H

#include "io/output.h"
#include "model/problem.h"

enum {
    LONGEST_LISTED_LINE = 512
};

/* Writes the text for one position, whose entries are its nonzero parts, and returns the length. */
typedef int LineFormat(char *text, const Entry *entries, int count, const void *data);

/* All are collective, and only rank 0's output is open. The first moves the entries between ranks, and sorts
 * them. */
Status write_listing(Context *context, int64_t block_count, const BlockSpec *blocks, Entries *entries,
                     LineFormat *format, const void *data, Output *output);

/* For entries that are in order already, from rank to rank. */
Status write_in_order(Context *context, const Entries *entries, LineFormat *format, const void *data,
                      Output *output);

/* One line of these multiples of every rank's numbers. */
Status write_numbers(Context *context, const double *numbers, int64_t count, double factor, Output *output);

#endif
