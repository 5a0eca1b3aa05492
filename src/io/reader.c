#include "io/reader.h"

#include "base/comm/comm.h"
#include "base/pool.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum {
    BATCH = 1 << 14
};

/* An empty batch ends the reading. Goes on receiving after a failure, so that rank 0 is not left waiting. */
static void receive_batches(Context *context, Entries *batch, Entries *kept) {
    while ((batch->count = (int64_t)(comm_receive(context, batch->items, 0) / sizeof(Entry))) > 0) {
        if (context->error == OK) {
            entries_copy(context, batch, kept);
        }
    }
}

Status reader_take(Reader *reader, Entry entry) {
    Context *context = reader->text.context;
    entry.line = (uint64_t)reader->text.line;
    if (reader->keeps_all) {
        return entries_append(context, reader->kept, entry);
    }
    reader->batch.items[reader->batch.count++] = entry;
    if (reader->batch.count == BATCH) {
        reader->next_rank = (reader->next_rank + 1) % context->size;
        if (reader->next_rank == 0) {
            entries_copy(context, &reader->batch, reader->kept);
        } else {
            comm_send(context, reader->batch.items, BATCH * sizeof(Entry), reader->next_rank);
        }
        reader->batch.count = 0;
    }
    return context->error;
}

Status reader_take_numeral(Reader *reader, Entry entry, Numeral numeral) {
    Entry rounded = entry;
    rounded.value *= numeral.value;
    TRY(reader_take(reader, rounded));
    if (!reader->rules.keeps_digits) {
        return OK;
    }
    SCOPED(entries_free) Entries terms = {0};
    entry.is_term = true;
    TRY(append_numeral(reader->text.context, entry, numeral, &terms));
    for (int64_t i = 0; i < terms.count; i++) {
        TRY(reader_take(reader, terms.items[i]));
    }
    return OK;
}

Status reader_keep_b(Reader *reader, int64_t index, double factor, Numeral numeral) {
    const Entry place = {.row = (int32_t)index,
                         .column = (int32_t)index,
                         .value = factor,
                         .line = (uint64_t)reader->text.line};
    return reader->rules.keeps_digits ? append_numeral(reader->text.context, place, numeral, reader->b_terms)
                                      : OK;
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

Status reader_open(Context *context, const char *path, Reader *reader) {
    reader->text = (Text){.context = context,
                          .path = path ? path : "the model",
                          .encoding = path ? ENCODING_UNKNOWN : ENCODING_BINARY};
    if (reserve(context, &reader->batch.items, &reader->batch.capacity, BATCH, sizeof(Entry)) == OK &&
        context->rank == 0 && path) {
        text_open(context, path, &reader->text);
    }
    return agree(context);
}

void reader_close(Reader *reader) {
    text_close(&reader->text);
    entries_free(&reader->batch);
}

Status reader_run(Reader *reader, Parser *parse) {
    Context *context = reader->text.context;
    if (context->rank != 0) {
        receive_batches(context, &reader->batch, reader->kept);
    } else if (context->error == OK && parse(reader) == OK) {
        entries_copy(context, &reader->batch, reader->kept);
    }
    for (int rank = 1; context->rank == 0 && rank < context->size; rank++) {
        comm_send(context, NULL, 0, rank);
    }
    reader->batch.count = 0;
    return agree(context);
}

/* Where blocks are many, most are like the one before. */
typedef struct {
    ConeKind kind;
    int32_t order;
    int32_t count;
} EqualBlocks;

static Status share_blocks(Context *context, Problem *problem) {
    SCOPED(pool_release) Pool pool = {.context = context};
    EqualBlocks *runs = NEW(&pool, EqualBlocks, problem->block_count);
    TRY(agree(context));
    int64_t count = 0;
    for (int64_t block = 0; context->rank == 0 && block < problem->block_count; block++) {
        const BlockSpec spec = problem->blocks[block];
        if (count == 0 || runs[count - 1].kind != spec.kind || runs[count - 1].order != spec.order) {
            runs[count++] = (EqualBlocks){spec.kind, spec.order, 0};
        }
        runs[count - 1].count++;
    }
    comm_broadcast(context, &count, sizeof count, 0);
    comm_broadcast(context, runs, (size_t)count * sizeof *runs, 0);
    for (int64_t k = 0, block = 0; k < count; k++) {
        for (int32_t i = 0; i < runs[k].count; i++) {
            problem->blocks[block++] = (BlockSpec){runs[k].kind, runs[k].order, false};
        }
    }
    return OK;
}

Status reader_share_shape(Reader *reader) {
    Context *context = reader->text.context;
    Problem *problem = reader->problem;
    Sections *sections = reader->sections;
    Problem first = *problem;
    comm_broadcast(context, &first, sizeof first, 0);
    comm_broadcast(context, &sections->count, sizeof sections->count, 0);
    if (context->rank != 0) {
        int64_t capacity = 0;
        first.b = NULL;
        first.blocks = NULL;
        first.entries = problem->entries;
        *problem = first;
        reserve(context, &problem->blocks, &reader->block_capacity, problem->block_count + 1,
                sizeof(BlockSpec));
        reserve(context, &sections->items, &capacity, sections->count + 1, sizeof(Section));
    }
    TRY(share_blocks(context, problem));
    comm_broadcast(context, sections->items, (size_t)sections->count * sizeof(Section), 0);
    return OK;
}

Status reader_share_b(Reader *reader, const double *stretch, int64_t count) {
    Context *context = reader->text.context;
    const Range range = constraint_range(context, reader->problem);
    double *own = NULL;
    int64_t capacity = 0;
    reserve(context, &own, &capacity, range.count + 1, sizeof *own);
    const Status status = range_collect(context, range, stretch, count, own);
    free(reader->problem->b);
    reader->problem->b = own;
    return status;
}

Status reader_run_alone(Reader *reader, Parser *parse) {
    const Problem *problem = reader->problem;
    TRY(reader_run(reader, parse));
    TRY(reader_share_shape(reader));
    return reader_share_b(reader, problem->b,
                          reader->text.context->rank == 0 ? problem->constraint_count : 0);
}

Status refuse_repetition(Context *context, const char *path, Repetition lines) {
    return fail(context, ERROR_INPUT,
                "%s:%" PRIu64 ": this position, or its mirror image, was already given on line %" PRIu64
                "; remove one, or run the sdpmpi command with --duplicates sum or --duplicates last",
                path, lines.second, lines.first);
}

static void separate_terms(Context *context, Entries *entries, Entries *terms) {
    int64_t kept = 0;
    for (int64_t i = 0; i < entries->count; i++) {
        if (entries->items[i].is_term) {
            entries_append(context, terms, entries->items[i]);
        } else {
            entries->items[kept++] = entries->items[i];
        }
    }
    entries->count = kept;
}

Status settle_read_entries(Context *context, const char *path, DuplicateRule rule, Problem *problem,
                           Entries *terms) {
    TRY(problem_gather_blocks(context, problem));
    separate_terms(context, &problem->entries, terms);
    if (rule == DUPLICATES_LAST) {
        keep_last_terms(terms);
    }
    const Repetition own = entries_merge(&problem->entries, rule == DUPLICATES_LAST);
    const double earliest = comm_min(context, own.second > 0 ? (double)own.second : INFINITY);
    if (rule == DUPLICATES_REFUSE && earliest == (double)own.second) {
        refuse_repetition(context, path, own);
    }
    return agree(context);
}
