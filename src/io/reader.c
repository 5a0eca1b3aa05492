#include "io/reader.h"

#include "base/pool.h"
#include "base/team.h"

#include <inttypes.h>
#include <math.h>

enum {
    BATCH = 1 << 14
};

/* An empty batch ends the reading. Goes on receiving after a failure, so that rank 0 is not left waiting. */
static void receive_batches(Context *context, Entries *batch, Entries *kept) {
    while ((batch->count = (int64_t)(team_receive(context, batch->items, 0) / sizeof(Entry))) > 0) {
        if (context->error == OK) {
            entries_copy(context, batch, kept);
        }
    }
}

Status reader_take(Reader *reader, Entry entry) {
    Context *context = reader->text.context;
    entry.line = (uint64_t)reader->text.line & ((UINT64_C(1) << 56) - 1);
    reader->batch.items[reader->batch.count++] = entry;
    if (reader->batch.count == BATCH) {
        reader->next_rank = (reader->next_rank + 1) % context->size;
        if (reader->next_rank == 0) {
            entries_copy(context, &reader->batch, reader->kept);
        } else {
            team_send(context, reader->batch.items, BATCH * sizeof(Entry), reader->next_rank);
        }
        reader->batch.count = 0;
    }
    return context->error;
}

Status check_block_order(const Text *text, ConeKind kind, int64_t order) {
    const ConeTraits *traits = traits_of(kind);
    if (order != 0 && (order < traits->least_order || order > traits->most_order)) {
        return text_fail(text, "a %s block of order %" PRId64 " is outside the limits, %d to %d",
                         traits->name, order, traits->least_order, traits->most_order);
    }
    return OK;
}

Status reader_add_block(Reader *reader, ConeKind kind, int64_t order) {
    Problem *problem = reader->problem;
    TRY(check_block_order(&reader->text, kind, order));
    reader->total_order += MAX(order, 1);
    if (reader->total_order > MAX_TOTAL_ORDER) {
        return text_fail(&reader->text, "the blocks' sizes add up to more than the limit of %d",
                         MAX_TOTAL_ORDER);
    }
    TRY(reserve(reader->text.context, &problem->blocks, &reader->block_capacity, problem->block_count + 1,
                sizeof(BlockSpec)));
    problem->blocks[problem->block_count++] = (BlockSpec){.kind = kind, .order = (int32_t)order};
    return OK;
}

Status read_with(Context *context, const char *path, Parser *parse, Reader reader) {
    Entries *entries = reader.kept;
    reserve(context, &reader.batch.items, &reader.batch.capacity, BATCH, sizeof(Entry));
    if (agree(context) == OK && context->rank == 0) {
        if (text_open(context, path, &reader.text) == OK && parse(&reader) == OK) {
            entries_copy(context, &reader.batch, entries);
        }
        text_close(&reader.text);
        for (int rank = 1; rank < context->size; rank++) {
            team_send(context, NULL, 0, rank);
        }
    } else if (context->error == OK) {
        receive_batches(context, &reader.batch, entries);
    }
    entries_free(&reader.batch);
    return agree(context);
}

Status refuse_repetition(Context *context, const char *path, Repetition lines) {
    return fail(context, ERROR_INPUT,
                "%s:%" PRIu64 ": this position, or its mirror image, was already given on line %" PRIu64
                "; choose --duplicates sum or --duplicates last",
                path, lines.second, lines.first);
}

Status settle_read_entries(Context *context, const char *path, DuplicateRule rule, Problem *problem) {
    TRY(problem_gather_blocks(context, problem));
    const Repetition own = entries_merge(&problem->entries, rule == DUPLICATES_LAST);
    const double earliest = team_min(context, own.second > 0 ? (double)own.second : INFINITY);
    if (rule == DUPLICATES_REFUSE && earliest == (double)own.second) {
        refuse_repetition(context, path, own);
    }
    return agree(context);
}
