#include "io/listing.h"

#include "base/pool.h"
#include "base/team.h"

enum {
    CHUNK_BYTES = 1 << 20
};

typedef struct {
    int64_t block_count;
    const BlockSpec *blocks;
    double *start; /* of each block, counting its positions */
    int ranks;
} Order;

/* The positions that come before a row. */
static double positions_before(BlockSpec spec, double row) {
    return traits_of(spec.kind)->is_matrix ? row * (2.0 * spec.order - row + 1) / 2 : row;
}

static int rank_in_order(const Entry *entry, const void *data) {
    const Order *order = data;
    const double place =
        order->start[entry->block] + positions_before(order->blocks[entry->block], entry->row);
    return (int)(place / (order->start[order->block_count] + 1) * order->ranks);
}

static int64_t format_chunk(const Entries *entries, int64_t *next, LineFormat *format, const void *data,
                            char *text) {
    int64_t length = 0;
    while (*next < entries->count && length < CHUNK_BYTES) {
        const Entry *first = &entries->items[*next];
        int count = 1;
        while (*next + count < entries->count && first[count].block == first->block &&
               first[count].row == first->row && first[count].column == first->column) {
            count++;
        }
        length += format(text + length, first, count, data);
        *next += count;
    }
    return length;
}

/* Each rank in turn sends its text to rank 0, a chunk at a time; an empty chunk ends its turn. */
static void stream_chunks(Context *context, const Entries *entries, LineFormat *format, const void *data,
                          char *text, Output *output) {
    int64_t next = 0;
    int64_t length = 0;
    do {
        length = format_chunk(entries, &next, format, data, text);
        if (context->rank == 0) {
            output_write(output, text, (size_t)length);
        } else {
            team_send(context, text, (size_t)length, 0);
        }
    } while (length > 0);
    for (int rank = 1; context->rank == 0 && rank < context->size; rank++) {
        for (size_t bytes = 0; (bytes = team_receive(context, text, rank)) > 0;) {
            output_write(output, text, bytes);
        }
    }
}

Status write_listing(Context *context, int64_t block_count, const BlockSpec *blocks, Entries *entries,
                     LineFormat *format, const void *data, Output *output) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Order order = {block_count, blocks, NEW(&pool, double, block_count + 1), context->size};
    char *text = NEW(&pool, char, CHUNK_BYTES + LONGEST_LISTED_LINE);
    TRY(agree(context));
    for (int64_t block = 0; block < block_count; block++) {
        order.start[block + 1] = order.start[block] + positions_before(blocks[block], blocks[block].order);
    }
    TRY(entries_route(context, entries, rank_in_order, &order, entries));
    stream_chunks(context, entries, format, data, text, output);
    return agree(context);
}
