#include "driver/read.h"

#include "driver/policy/history.h"
#include "io/output.h"
#include "io/solution_file.h"

#include <string.h>

static bool can_read_again(Context *context, Source source) {
    return comm_all(context, context->rank != 0 || !source.path || is_regular_file(source.path));
}

static Status take_other_form_if_stored(Context *context, Source source, const Options *options,
                                        ProblemFile *file) {
    uint64_t stored = 0;
    if (!checkpoint_peek(context, options->checkpoint, &stored) ||
        stored == problem_fingerprint(context, &file->problem) || !can_read_again(context, source)) {
        return OK;
    }
    ReadingRules rules = file->rules;
    rules.form = file->problem.swapped ? FORM_PRIMAL : FORM_DUAL;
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
    const bool keeps_digits = starts_with_digits(options) || wants_proof(options) ||
                              (method_with_digits(options) != NONE && !can_read_again(context, source));
    TRY(read_problem(context, source, (ReadingRules){options->duplicates, options->form, keeps_digits},
                     file));
    const bool has_forms = file->sections.count > 0;
    return has_forms && *options->checkpoint ? take_other_form_if_stored(context, source, options, file) : OK;
}

/* The first reading has logged all that there is to say of the file. */
static Status read_again(Context *context, const ProblemFile *file, Decimals *decimals) {
    SCOPED(problem_file_free) ProblemFile again = {0};
    ReadingRules rules = file->rules;
    rules.keeps_digits = true;
    sdpmpi_log_callback *log = context->log;
    context->log = NULL;
    read_problem(context, (Source){.path = file->text_path}, rules, &again);
    context->log = log;
    TRY(context->error);
    if (problem_fingerprint(context, &again.problem) != problem_fingerprint(context, &file->problem)) {
        return fail(context, ERROR_INPUT,
                    "%s: the file has changed since it was read, so its decimals cannot be had",
                    file->text_path);
    }
    *decimals = again.decimals;
    again.decimals = (Decimals){0};
    return OK;
}

Status read_decimals(Context *context, const ProblemFile *file, Decimals *decimals) {
    if (!file->text_path) {
        decimals_of_doubles(context, &file->problem, decimals);
    } else if (file->rules.keeps_digits) {
        decimals_copy(context, &file->decimals, decimals);
    } else {
        read_again(context, file, decimals);
    }
    return agree(context);
}

/* The default method resumes its trials and its rescue too. */
static bool can_resume(const Options *options, const char *name) {
    const int with_digits = method_with_digits(options);
    bool can = strcmp(name, chosen_method(options).name) == 0 ||
               (with_digits != NONE && strcmp(name, method_at(options, with_digits).name) == 0);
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
        TRY(read_solution(context, options->initial, file, starts_with_digits(options),
                          &start->stored.points[0]));
    } else if (options->guess && !chosen_method(options).method->has_own_path) {
        start->kind = START_WARM;
        start->is_stale = options->guess_is_stale;
        start->has_earlier = start->is_stale && options->earlier_guess;
        TRY(solution_copy(context, &file->problem, options->guess, &start->stored.points[0]));
        TRY(start->has_earlier
                ? solution_copy(context, &file->problem, options->earlier_guess, &start->stored.points[1])
                : OK);
    }
    return OK;
}

int start_point_count(const Start *start) {
    return start->kind == START_RESUMED ? CHECKPOINT_POINTS
                                        : (start->kind == START_WARM) * (1 + start->has_earlier);
}
