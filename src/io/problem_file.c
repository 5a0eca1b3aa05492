#include "io/problem_file.h"

#include "io/cbf/cbf.h"
#include "io/output.h"
#include "io/sdpa/sdpa.h"
#include "io/sedumi/mat_format.h"
#include "io/sedumi/sedumi.h"
#include "model/rank_ones.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    bool (*recognises)(Text *text); /* Rank 0 asks this. The last format takes whatever is left too. */
    Status (*read)(Reader *reader); /* collective */
    const char *primal;
    bool (*holds_problem)(Text *text); /* Only a format that the solver writes too needs this. */
} Format;

static Status refuse_octave_text(Reader *reader) {
    return text_fail(&reader->text,
                     "this is Octave's text format; write a MATLAB file with: save -v7 FILE A b c K");
}

/* SDPA's header may follow any titles, so whole numbers among a result's errors could pass for one. */
static bool looks_like_result(Text *text) {
    static const char START[] = "{\n  \"status\":";
    const Span first = text_first_bytes(text);
    return first.end - first.at >= COUNT_OF(START) && memcmp(first.at, START, sizeof START - 1) == 0;
}

static Status refuse_result(Reader *reader) {
    return text_fail(&reader->text, "this is the JSON result of a solve, and not a problem");
}

static bool never(Text *text) {
    (void)text;
    return false;
}

static const Format FORMATS[] = {
    {looks_like_mat, read_sedumi, "min c'x with Ax = b and x in K, as in SeDuMi", may_hold_sedumi},
    {looks_like_octave_text, refuse_octave_text, NULL, NULL},
    {looks_like_result, refuse_result, NULL, never},
    {looks_like_cbf, read_cbf, "the model as the file states it", NULL},
    {looks_like_sdpa, read_sdpa,
     "min c'x with sum x_i F_i - F_0 semidefinite, as in SDPA; CSDP calls this the dual", NULL},
};

/* C forbids even adding 0 to a null pointer, as a loop over an empty list would. */
static Status open_reader(Context *context, const char *path, ProblemFile *file, Reader *reader) {
    int64_t section_capacity = 0;
    reader->problem = &file->problem;
    reader->sections = &file->sections;
    reader->layout = &file->layout;
    reader->kept = &file->problem.entries;
    reader->b_terms = &file->decimals.b;
    if (context->rank == 0) {
        reserve(context, &file->problem.blocks, &reader->block_capacity, 1, sizeof(BlockSpec));
        reserve(context, &file->sections.items, &section_capacity, 1, sizeof(Section));
    }
    return reader_open(context, path, reader);
}

static Status recognise(Reader *reader) {
    int *format = reader->extra;
    while (*format + 1 < COUNT_OF(FORMATS) && !FORMATS[*format].recognises(&reader->text)) {
        ++*format;
    }
    return OK;
}

static Status read_file(Context *context, const char *path, ReadingRules rules, ProblemFile *file) {
    int format = 0;
    SCOPED(reader_close) Reader reader = {.rules = rules, .extra = &format};
    TRY(open_reader(context, path, file, &reader));
    TRY(reader_run(&reader, recognise));
    comm_broadcast(context, &format, sizeof format, 0);
    file->primal = FORMATS[format].primal;
    file->text_path = FORMATS[format].read == read_sedumi ? NULL : path;
    file->rules = rules;
    TRY(FORMATS[format].read(&reader));
    if (entries_sort(context, &file->decimals.b) == OK && rules.duplicates != DUPLICATES_SUM) {
        keep_last_terms(&file->decimals.b);
    }
    if (FORMATS[format].read == read_sdpa && !rules.keeps_digits) {
        TRY(factor_rank_ones(context, &file->problem));
    }
    return settle_read_entries(context, path, reader.rules.duplicates, &file->problem,
                               &file->decimals.entries);
}

Status read_problem(Context *context, Source source, ReadingRules rules, ProblemFile *file) {
    if (source.path) {
        return read_file(context, source.path, rules, file);
    }
    SCOPED(reader_close)
    Reader reader = {.keeps_all = true, .rules = {DUPLICATES_SUM, rules.form, false}, .extra = source.data};
    TRY(open_reader(context, NULL, file, &reader));
    TRY(reader_run_alone(&reader, source.parse));
    file->primal = "the model as it was given";
    return problem_settle(context, &file->problem);
}

static bool holds_problem(Text *text) {
    for (const Format *format = FORMATS; format < FORMATS + COUNT_OF(FORMATS); format++) {
        if (format->recognises(text)) {
            return !format->holds_problem || format->holds_problem(text);
        }
    }
    return false;
}

Status refuse_to_replace_problem(Context *context, const char *path) {
    Context quiet = {.comm = MPI_COMM_SELF, .size = 1};
    SCOPED(text_close) Text text = {0};
    const bool is_problem = strcmp(path, "-") != 0 && is_regular_file(path) &&
                            text_open(&quiet, path, &text) == OK && holds_problem(&text);
    if (quiet.error == ERROR_MEMORY) {
        return fail(context, ERROR_MEMORY, "%s", quiet.message);
    }
    return is_problem ? fail(context, ERROR_INPUT,
                             "%s: this file holds a problem, which writing there would replace", path)
                      : OK;
}

void problem_file_free(ProblemFile *file) {
    problem_free(&file->problem);
    decimals_free(&file->decimals);
    free(file->sections.items);
    if (file->layout) {
        pool_release(file->layout);
    }
    *file = (ProblemFile){0};
}
