#include "driver/answer/result.h"

#include "base/comm/comm.h"
#include "base/machine.h"
#include "io/output.h"
#include "io/text/digits.h"
#include "presolve/presolved.h"
#include "sdpmpi.h"

#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* What each rank measured of itself. */
typedef struct {
    double seconds[PHASE_COUNT];
    double busy[PHASE_COUNT];
    double total;
    double peak_bytes;
    double flops;
} Usage;

const char *outcome_name(Outcome outcome) {
    static const char *const names[] = {
        [OUTCOME_NONE] = "unsolved",
        [OUTCOME_OPTIMAL] = "optimal",
        [OUTCOME_PRIMAL_INFEASIBLE] = "primal_infeasible",
        [OUTCOME_DUAL_INFEASIBLE] = "dual_infeasible",
        [OUTCOME_STRICTLY_FEASIBLE] = "strictly_feasible",
        [OUTCOME_NO_INTERIOR] = "no_interior",
        [OUTCOME_NEAR_OPTIMAL] = "near_optimal",
        [OUTCOME_STALLED] = "stalled",
        [OUTCOME_ITERATION_LIMIT] = "iteration_limit",
        [OUTCOME_TIME_LIMIT] = "time_limit",
        [OUTCOME_INTERRUPTED] = "interrupted",
        [OUTCOME_PLANNED] = "planned",
    };
    return names[outcome];
}

const char *bound_name(BoundKind kind) {
    return kind == BOUND_LOWER ? "lower" : "upper";
}

bool was_stopped(Outcome outcome) {
    return outcome == OUTCOME_ITERATION_LIMIT || was_cut_short(outcome);
}

bool was_cut_short(Outcome outcome) {
    return outcome == OUTCOME_TIME_LIMIT || outcome == OUTCOME_INTERRUPTED;
}

double other_side_is_feasible(const Result *result) {
    return is_proven(result->other_side) ? (double)(result->other_side == OUTCOME_OPTIMAL) : NAN;
}

double ray_is_firm(const Result *result) {
    return isnan(result->verdict.ray_error) ? NAN : (double)!result->verdict.is_weak;
}

int digits_of(const Verdict *verdict) {
    return verdict->digits > 0 ? verdict->digits : DBL_DECIMAL_DIG;
}

static const char *other_side_name(const Result *result) {
    const double feasible = other_side_is_feasible(result);
    return isnan(feasible) ? "unknown" : (feasible == 1 ? "feasible" : "infeasible");
}

static double objective_of(const Verdict *verdict, Side side) {
    return side == PRIMAL ? verdict->errors.primal_objective : verdict->errors.dual_objective;
}

void finish_objectives(Verdict *verdict) {
    for (Side side = PRIMAL; side <= DUAL && verdict->digits == 0; side++) {
        const double value = objective_of(verdict, side);
        verdict->objectives[side][isfinite(value) ? format_real(verdict->objectives[side], value) : 0] = '\0';
    }
}

/* A few digits beyond those that the errors vouch for are shown, and never fewer than of a double. */
static void log_objective(Context *context, const char *label, const Verdict *verdict, Side side) {
    static const int LEAST_DECIMALS = 10;
    MPFR_DECL_INIT(value, MOST_BITS);
    const double vouched = fmin(verdict->digits - 1, 3 - log10(fmax(verdict->error, DBL_MIN)));
    char text[LONGEST_DECIMAL];
    if (vouched > LEAST_DECIMALS && mpfr_set_str(value, verdict->objectives[side], 10, MPFR_RNDN) == 0) {
        mpfr_snprintf(text, sizeof text, "%.*Re", (int)vouched, value);
        log_line(context, "%s  %s", label, text);
    } else {
        log_line(context, "%s  %.*e", label, LEAST_DECIMALS, objective_of(verdict, side));
    }
}

static bool rests_on_chain(const Result *result) {
    return result->basis == BASIS_CHAIN && is_proven(result->outcome);
}

static const char *basis_name(const Result *result) {
    static const char *const names[] = {
        [BASIS_RESIDUALS] = "residuals", [BASIS_LINEAR] = "linearity", [BASIS_BRACKET] = "bracket",
        [BASIS_FACE] = "face",           [BASIS_PROBE] = "probe",      [BASIS_CHAIN] = "chain"};
    return result->outcome == OUTCOME_OPTIMAL || rests_on_chain(result) ? names[result->basis] : NULL;
}

static const char *unproved_side_name(const Result *result) {
    static const char *const names[2][2] = {{"both", "primal"}, {"dual", NULL}};
    return basis_name(result) && result->basis != BASIS_LINEAR && result->basis != BASIS_CHAIN
               ? names[result->has_interior[PRIMAL]][result->has_interior[DUAL]]
               : NULL;
}

static void log_basis(Context *context, const Result *result) {
    static const char *const reasons[] = {
        [BASIS_RESIDUALS] = "small residuals alone",
        [BASIS_LINEAR] = "small residuals, which suffice for a linear program",
        [BASIS_BRACKET] = "a bracket: both sides can be made exactly feasible",
        [BASIS_FACE] = "a face that holds every feasible point, where the problem is well-posed",
        [BASIS_PROBE] = "a probe with more digits, which found no better point"};
    const Refutation *against = &result->refutation;
    const char *side = unproved_side_name(result);
    if (rests_on_chain(result)) {
        log_line(context, "%s   an exact chain of %d face%s%s",
                 result->outcome == OUTCOME_OPTIMAL ? "value rests on " : "status rests on",
                 result->faces.depth, result->faces.depth == 1 ? "" : "s",
                 result->faces.is_shortened ? ", for the short fractions that the data rounds" : "");
    } else if (result->outcome == OUTCOME_OPTIMAL) {
        const bool names_side = side && result->basis == BASIS_RESIDUALS;
        log_line(context, "value rests on    %s%s%s", reasons[result->basis],
                 names_side ? "; not shown exactly feasible: " : "", names_side ? side : "");
    } else if (result->basis == BASIS_CHAIN) {
        log_line(context,
                 "ill-posed         %d nested faces give this value, but a point within the tolerance would "
                 "need numbers beyond 1e240",
                 result->faces.depth);
        if (against->probed.end == PROBE_REFUTES) {
            log_line(context, "value refuted     a point within the tolerance has %.8g", against->refuted);
        }
    } else if (against->probed.end == PROBE_MEETS_A_GAP && !is_proven(result->outcome)) {
        log_line(
            context,
            "ill-posed         the two sides' values differ: one is near %.8g, and the other %.8g or beyond",
            against->refuted, against->refuting);
    } else if (against->probed.end == PROBE_REFUTES && !is_proven(result->outcome)) {
        log_line(context,
                 "value refuted     a point within the tolerance has %.8g, but a feasible one has %.8g%s",
                 against->refuted, against->refuting,
                 was_stopped(result->outcome) ? "" : "; the problem is probably ill-posed");
    }
}

static void log_certificate(Context *context, const Result *result) {
    const Certificate *certificate = &result->certificate;
    if (certificate->obstacle) {
        log_line(context, "no proof          %s", certificate->obstacle);
        return;
    }
    if (certificate->proves_ray && rests_on_chain(result)) {
        log_line(context, "%s", "proof             the chain of faces is exact");
        return;
    }
    if (!isnan(result->verdict.ray_error)) {
        log_line(context, "proof             %s",
                 certificate->proves_ray ? "an exact ray lies beside this one"
                                         : "none; no ray was found that is strictly inside the cones");
        return;
    }
    for (BoundKind kind = BOUND_LOWER; kind <= BOUND_UPPER; kind++) {
        const Bound *bound = &certificate->bounds[kind];
        if (isnan(bound->value)) {
            log_line(context,
                     "%s bound       none; a side has no interior or has dependent equations, and needs "
                     "--primal-size or --dual-size",
                     bound_name(kind));
        } else {
            log_line(context, "%s bound       %s%s", bound_name(kind), bound->text,
                     bound->assumed_size > 0 ? ", given the stated size" : "");
        }
    }
}

static void log_shortfall(Context *context, const Result *result) {
    const Shortfall *shortfall = &result->shortfall;
    for (int i = 0; i < result->run_count; i++) {
        if (result->runs[i].gave_answer) {
            log_line(context, "best point from   run %d of %d: %s (%s)", i + 1, result->run_count,
                     result->runs[i].method, result->runs[i].reason);
        }
    }
    log_line(context, "likely cause      %s", shortfall->explanation);
    log_line(context, "next step         %s (roughly %.2g s or more)", shortfall->next_step,
             shortfall->seconds);
}

static void log_summary(Context *context, const Result *result) {
    const double total = clock_total(&context->clock);
    log_line(context, "%s", "");
    log_line(context, "status            %s", outcome_name(result->outcome));
    if (!isnan(result->verdict.eigenvalue_bound)) {
        log_line(context,
                 "least eigenvalue  at most %.1e for any feasible point, as a share of 1 + its trace",
                 result->verdict.eigenvalue_bound);
    } else if (isnan(result->verdict.ray_error)) {
        const double *e = result->verdict.errors.dimacs;
        log_objective(context, "primal objective", &result->verdict, PRIMAL);
        log_objective(context, "dual objective  ", &result->verdict, DUAL);
        log_line(context, "DIMACS errors     %.1e %.1e %.1e %.1e %.1e %.1e", e[0], e[1], e[2], e[3], e[4],
                 e[5]);
    } else if (rests_on_chain(result) && !result->faces.is_lifted) {
        log_line(context, "%s",
                 "ray violation     none on the last face, but the ray cannot be carried beyond that");
    } else {
        log_line(context, "ray violation     %.1e for each unit of objective", result->verdict.ray_error);
    }
    if (result->verdict.is_weak && !rests_on_chain(result)) {
        log_line(context,
                 "the ray is weak   it rules out solutions up to a size of about %.0e, and no attempt found "
                 "a larger one",
                 1 / fmax(result->verdict.ray_error, pow(10, 1 - digits_of(&result->verdict))));
    } else if (!is_proven(result->outcome)) {
        log_line(context, "own-term errors   %.1e %.1e", result->verdict.errors.own[PRIMAL],
                 result->verdict.errors.own[DUAL]);
    }
    log_basis(context, result);
    if (result->shortfall.cause != CAUSE_NONE) {
        log_shortfall(context, result);
    }
    if (result->certificate.was_sought) {
        log_certificate(context, result);
    }
    if (result->other_side != OUTCOME_NONE) {
        log_line(context, "the other side    %s", other_side_name(result));
    }
    log_line(context, "iterations        %d", result->iterations);
    char phases[256] = "";
    for (int phase = 1; phase <= PHASE_COUNT; phase++) {
        snprintf(phases + strlen(phases), sizeof phases - strlen(phases), "%s%s %.2f", phase > 1 ? ", " : "",
                 phase_name(phase % PHASE_COUNT), context->clock.seconds[phase % PHASE_COUNT]);
    }
    log_line(context, "seconds           %.2f (%s)", total, phases);
}

/* JSON has no NaN. */
static json_t *number(double value) {
    return isfinite(value) ? json_real(value) : json_null();
}

static json_t *number_if_known(double value) {
    return value > 0 ? number(value) : json_null();
}

static json_t *truth(double value) {
    return isnan(value) ? json_null() : json_boolean(value != 0);
}

/* Appends to an array, and returns NULL if either is NULL. */
static json_t *appended(json_t *array, json_t *item) {
    if (json_array_append_new(array, item) != 0) {
        json_decref(array);
        return NULL;
    }
    return array;
}

static json_t *run_to_json(const RunReport *run) {
    static const char *const starts[] = {
        [START_COLD] = "cold", [START_WARM] = "warm", [START_RESUMED] = "resumed"};
    static const char *const names[] = {[FALLBACK_DOUBLE_DOUBLE] = "double-double",
                                        [FALLBACK_NT] = "nt",
                                        [FALLBACK_QR] = "qr",
                                        [FALLBACK_EMBEDDING] = "embedding",
                                        [FALLBACK_HIDDEN_FACE] = "hidden-face"};
    json_t *steps = json_array();
    json_t *fallbacks = json_array();
    for (int i = 0; run->presolve_steps >> i; i++) {
        steps = run->presolve_steps >> i & 1 ? appended(steps, json_string(presolve_step_name(i))) : steps;
    }
    for (Fallback i = 0; i < FALLBACK_COUNT; i++) {
        fallbacks = run->signs.took[i] ? appended(fallbacks, json_string(names[i])) : fallbacks;
    }
    const char *status = run->outcome == OUTCOME_NONE ? NULL : outcome_name(run->outcome);
    return json_pack("{ss ss ss so sb sI si ss? ss? si so sb ss? sb si}", "method", run->method, "reason",
                     run->reason, "start", starts[run->start], "presolve", steps, "dualised",
                     run->is_dualised, "constraints", (json_int_t)run->constraints, "largest_order",
                     run->largest_order, "scaling", run->scaling, "back_end", run->backend, "iterations",
                     run->iterations, "fallbacks", fallbacks, "dropped", run->was_dropped, "status", status,
                     "gave_answer", run->gave_answer, "bits",
                     run->signs.bits > 0 ? run->signs.bits : DOUBLE_BITS);
}

static json_t *bounds_to_json(const Certificate *certificate) {
    const Bound *lower = &certificate->bounds[BOUND_LOWER];
    const Bound *upper = &certificate->bounds[BOUND_UPPER];
    return json_pack(
        "{so so ss? ss? sb sb}", "lower", number(lower->value), "upper", number(upper->value), "lower_text",
        *lower->text ? lower->text : NULL, "upper_text", *upper->text ? upper->text : NULL, "assume_size",
        lower->assumed_size > 0 || upper->assumed_size > 0, "ray_is_proven", certificate->proves_ray);
}

static json_t *shortfall_to_json(const Shortfall *shortfall) {
    static const char *const names[] = {[CAUSE_ILL_POSED] = "ill-posed",
                                        [CAUSE_UNITS] = "units",
                                        [CAUSE_NO_INTERIOR] = "no-interior",
                                        [CAUSE_ROUNDING] = "rounding",
                                        [CAUSE_METHOD] = "method"};
    return shortfall->cause == CAUSE_NONE
               ? json_null()
               : json_pack("{ss ss ss so}", "cause", names[shortfall->cause], "explanation",
                           shortfall->explanation, "next_step", shortfall->next_step, "next_step_seconds",
                           number(shortfall->seconds));
}

static json_t *to_json(const Result *result, const Usage *usages, int ranks) {
    json_t *dimacs = json_array();
    json_t *peaks = json_array();
    json_t *flops = json_array();
    json_t *seconds = json_pack("{sf}", "total", usages[0].total);
    json_t *busy = json_object();
    json_t *runs = json_array();
    int failures = 0;
    for (int i = 0; i < result->run_count; i++) {
        runs = appended(runs, run_to_json(&result->runs[i]));
    }
    for (int i = 0; i < 6; i++) {
        failures |= json_array_append_new(dimacs, number(result->verdict.errors.dimacs[i]));
    }
    for (int rank = 0; rank < ranks; rank++) {
        failures |= json_array_append_new(peaks, json_integer((json_int_t)usages[rank].peak_bytes));
        failures |= json_array_append_new(flops, number(usages[rank].flops));
    }
    for (Phase phase = 0; phase < PHASE_COUNT; phase++) {
        double least = INFINITY;
        double greatest = 0;
        for (int rank = 0; rank < MIN(ranks, result->ranks_used); rank++) {
            least = fmin(least, usages[rank].busy[phase]);
            greatest = fmax(greatest, usages[rank].busy[phase]);
        }
        failures |= json_object_set_new(seconds, phase_name(phase), number(usages[0].seconds[phase]));
        failures |= json_object_set_new(busy, phase_name(phase),
                                        json_pack("{sfsf}", "least", least, "greatest", greatest));
    }
    json_t *root = json_pack(
        "{ss so so so s[oo] so so so ss si ss ss si si si so so so sI so so ss}", "status",
        outcome_name(result->outcome), "primal_objective", number(result->verdict.errors.primal_objective),
        "dual_objective", number(result->verdict.errors.dual_objective), "dimacs", dimacs, "own_term_errors",
        number(result->verdict.errors.own[PRIMAL]), number(result->verdict.errors.own[DUAL]), "ray_violation",
        number(result->verdict.ray_error), "ray_is_firm", truth(ray_is_firm(result)), "eigenvalue_bound",
        number(result->verdict.eigenvalue_bound), "other_side", other_side_name(result), "iterations",
        result->iterations, "method", result->method, "schur", result->backend, "ranks", ranks, "ranks_used",
        result->ranks_used, "threads", result->threads, "seconds", seconds, "busy_seconds", busy,
        "peak_memory_bytes", peaks, "estimated_memory_bytes", (json_int_t)fmin(result->memory_estimate, 9e18),
        "flops", flops, "runs", runs, "version", SDPMPI_VERSION);
    const Verdict *verdict = &result->verdict;
    failures |= json_object_update_new(
        root, json_pack("{ss? ss? si}", "primal_objective_text",
                        *verdict->objectives[PRIMAL] ? verdict->objectives[PRIMAL] : NULL,
                        "dual_objective_text", *verdict->objectives[DUAL] ? verdict->objectives[DUAL] : NULL,
                        "digits", digits_of(verdict)));
    const Refutation *against = &result->refutation;
    json_t *refutation = against->probed.end == PROBE_INCONCLUSIVE
                             ? json_null()
                             : json_pack("{so so}", "refuted", number(against->refuted), "refuting",
                                         number(against->refuting));
    failures |=
        json_object_update_new(root, json_pack("{ss? ss? so so}", "rests_on", basis_name(result),
                                               "unproved_side", unproved_side_name(result), "refutation",
                                               refutation, "bounds", bounds_to_json(&result->certificate)));
    failures |=
        json_object_set_new(root, "estimated_seconds",
                            json_pack("{so so}", "iteration", number_if_known(result->iteration_seconds),
                                      "solve", number_if_known(result->solve_seconds)));
    failures |= json_object_set_new(root, "shortfall", shortfall_to_json(&result->shortfall));
    if (failures) {
        json_decref(root);
    }
    return failures ? NULL : root;
}

static Usage usage_of(Context *context) {
    Usage usage = {
        .total = clock_total(&context->clock), .peak_bytes = peak_resident_bytes(), .flops = context->flops};
    for (Phase phase = 0; phase < PHASE_COUNT; phase++) {
        usage.seconds[phase] = context->clock.seconds[phase];
        usage.busy[phase] = fmax(0, context->clock.seconds[phase] - context->clock.waited[phase]);
    }
    return usage;
}

Status result_to_json(Context *context, const Result *result, bool wants_text, char **text) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Usage usage = usage_of(context);
    Usage *usages = NEW(&pool, Usage, context->size);
    *text = NULL;
    TRY(agree(context));
    comm_gather_all(context, &usage, sizeof usage, usages);
    if (wants_text) {
        json_t *root = to_json(result, usages, context->size);
        *text = root ? json_dumps(root, JSON_INDENT(2)) : NULL;
        json_decref(root);
    }
    if (wants_text && !*text) {
        fail(context, ERROR_MEMORY, "out of memory for the JSON result");
    }
    return agree(context);
}

Status report_result(Context *context, const Result *result, const char *json_path) {
    if (result->outcome != OUTCOME_PLANNED) {
        log_summary(context, result);
    }
    if (!*json_path) {
        return OK;
    }
    char *text = NULL;
    Output output = {.context = context};
    if (result_to_json(context, result, context->rank == 0, &text) == OK && text &&
        output_open(context, json_path, &output) == OK) {
        output_write(&output, text, strlen(text));
        output_write(&output, "\n", 1);
    }
    output_close(&output);
    free(text);
    return agree(context);
}
