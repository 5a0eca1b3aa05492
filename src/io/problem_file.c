#include "io/problem_file.h"

#include "io/cbf.h"
#include "io/sdpa.h"

#include <stdlib.h>

typedef struct {
    bool (*recognises)(Text *text); /* on rank 0; NULL in the last, which takes whatever is left */
    Status (*read)(Reader *reader); /* collective */
    const char *primal;
} Format;

static const Format FORMATS[] = {
    {looks_like_cbf, read_cbf, "the model as the file states it"},
    {NULL, read_sdpa, "min c'x with sum x_i F_i - F_0 semidefinite, as in SDPA; CSDP calls this the dual"},
};

static Status recognise(Reader *reader) {
    /* C forbids even adding 0 to a null pointer, as a loop over an empty list would. */
    int64_t section_capacity = 0;
    TRY(reserve(reader->text.context, &reader->problem->blocks, &reader->block_capacity, 1,
                sizeof(BlockSpec)));
    TRY(reserve(reader->text.context, &reader->sections->items, &section_capacity, 1, sizeof(Section)));
    int *format = reader->extra;
    while (FORMATS[*format].recognises && !FORMATS[*format].recognises(&reader->text)) {
        ++*format;
    }
    return OK;
}

Status read_problem(Context *context, const char *path, ReadingRules rules, ProblemFile *file) {
    Problem *problem = &file->problem;
    int format = 0;
    SCOPED(reader_close)
    Reader reader = {.problem = problem,
                     .sections = &file->sections,
                     .kept = &problem->entries,
                     .rules = rules,
                     .extra = &format};
    TRY(reader_open(context, path, &reader));
    TRY(reader_run(&reader, recognise));
    team_broadcast(context, &format, sizeof format, 0);
    file->primal = FORMATS[format].primal;
    TRY(FORMATS[format].read(&reader));
    return settle_read_entries(context, path, rules.duplicates, problem);
}

void problem_file_free(ProblemFile *file) {
    problem_free(&file->problem);
    free(file->sections.items);
    *file = (ProblemFile){0};
}
