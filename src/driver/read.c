#include "driver/read.h"

#include "io/output.h"
#include "io/solution_file.h"

#include <string.h>

static Status take_other_form_if_stored(Context *context, Source source, const Options *options,
                                        ProblemFile *file) {
    uint64_t stored = 0;
    if (!checkpoint_peek(context, options->checkpoint, &stored) ||
        stored == problem_fingerprint(context, &file->problem) ||
        !comm_all(context, context->rank != 0 || !source.path || is_regular_file(source.path))) {
        return OK;
    }
    const ReadingRules rules = {options->duplicates, file->problem.swapped ? FORM_PRIMAL : FORM_DUAL};
    SCOPED(problem_file_free) ProblemFile other = {0};
    TRY(read_problem(context, source, rules, &other));
    if (stored == problem_fingerprint(context, &other.problem)) {
        const ProblemFile first = *file;
        *file = other;
        other = first;
    }
    return OK;
}

Status read_problem_to_solve(Context *context, Source source, const Options *options, ProblemFile *file) {
    TRY(read_problem(context, source, (ReadingRules){options->duplicates, options->form}, file));
    const bool has_forms = file->sections.count > 0;
    return has_forms && *options->checkpoint ? take_other_form_if_stored(context, source, options, file) : OK;
}

/* The default method resumes its trials too. */
static bool can_resume(const Options *options, const char *name) {
    bool can = strcmp(name, chosen_method(options).name) == 0;
    for (int i = 0; i < METHOD_COUNT && is_automatic(options); i++) {
        can |= method_at(options, i).method->solver->is_first_order &&
               strcmp(name, method_at(options, i).name) == 0;
    }
    return can;
}

bool is_resumed_by(const Start *start, MethodChoice choice) {
    return start->kind == START_RESUMED && strcmp(start->stored.state.method, choice.name) == 0;
}

Status read_start(Context *context, const ProblemFile *file, const Options *options, Start *start) {
    const SolverState *state = &start->stored.state;
    bool found = false;
    TRY(*options->checkpoint
            ? checkpoint_read(context, options->checkpoint, &file->problem, &start->stored, &found)
            : OK);
    if (found && !can_resume(options, state->method)) {
        return fail(context, ERROR_INPUT, "%s: this checkpoint is for --method %s", options->checkpoint,
                    state->method);
    }
    if (found) {
        start->kind = START_RESUMED;
    } else if (*options->initial) {
        start->kind = START_WARM;
        TRY(read_solution(context, options->initial, file, &start->stored.points[0]));
    } else if (options->guess && !chosen_method(options).method->has_own_path) {
        start->kind = START_WARM;
        TRY(solution_copy(context, &file->problem, options->guess, &start->stored.points[0]));
    }
    return OK;
}

int start_point_count(const Start *start) {
    return start->kind == START_RESUMED ? CHECKPOINT_POINTS : start->kind == START_WARM;
}
