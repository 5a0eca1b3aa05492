#include "io/problem_file.h"

#include "io/cbf.h"
#include "io/sdpa.h"

#include <stdlib.h>

typedef struct {
    bool (*recognises)(Text *text); /* NULL in the last, which takes whatever is left */
    Parser *parse;
    const char *primal;
} Format;

static const Format FORMATS[] = {
    {looks_like_cbf, parse_cbf, "the model as the file states it"},
    {NULL, parse_sdpa, "min c'x with sum x_i F_i - F_0 semidefinite, as in SDPA; CSDP calls this the dual"},
};

static Status parse_any(Reader *reader) {
    /* C forbids even adding 0 to a null pointer, as a loop over an empty list would. */
    int64_t section_capacity = 0;
    TRY(reserve(reader->text.context, &reader->problem->blocks, &reader->block_capacity, 1,
                sizeof(BlockSpec)));
    TRY(reserve(reader->text.context, &reader->sections->items, &section_capacity, 1, sizeof(Section)));
    const Format *format = FORMATS;
    while (format->recognises && !format->recognises(&reader->text)) {
        format++;
    }
    ((ProblemFile *)reader->extra)->primal = format->primal;
    return format->parse(reader);
}

/* Replaces a malloc'd list that is whole on rank 0 by each rank's slab. */
static Status cut_into_slabs(Context *context, int64_t total, double **list) {
    const Slab slab = slab_of(context, total);
    double *whole = *list;
    int64_t capacity = 0;
    *list = NULL;
    reserve(context, list, &capacity, slab.count + 1, sizeof(double));
    const Status status = slab_collect(context, slab, whole, context->rank == 0 ? total : 0, *list);
    free(whole);
    return status;
}

/* Gives every rank all that rank 0 has read, but the entries. */
static Status share_structure(Context *context, ProblemFile *file) {
    ProblemFile first = *file;
    Problem *problem = &file->problem;
    team_broadcast(context, &first, sizeof first, 0);
    if (context->rank != 0) {
        const Entries own = problem->entries;
        int64_t capacity = 0;
        problem_create(context, &first.problem, first.problem.constraint_count, first.problem.block_count,
                       problem);
        problem->entries = own;
        file->sections.count = first.sections.count;
        reserve(context, &file->sections.items, &capacity, first.sections.count + 1, sizeof(Section));
    }
    TRY(agree(context));
    team_broadcast(context, file->sections.items, (size_t)file->sections.count * sizeof(Section), 0);
    team_broadcast(context, problem->blocks, (size_t)problem->block_count * sizeof(BlockSpec), 0);
    return cut_into_slabs(context, problem->constraint_count, &problem->b);
}

Status read_problem(Context *context, const char *path, ReadingRules rules, ProblemFile *file) {
    Problem *problem = &file->problem;
    const Reader reader = {.problem = problem,
                           .sections = &file->sections,
                           .kept = &problem->entries,
                           .rules = rules,
                           .extra = file};
    TRY(read_with(context, path, parse_any, reader));
    TRY(share_structure(context, file));
    return settle_read_entries(context, path, rules.duplicates, problem);
}

void problem_file_free(ProblemFile *file) {
    problem_free(&file->problem);
    free(file->sections.items);
    *file = (ProblemFile){0};
}
