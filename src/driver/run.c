#include "driver/run.h"

#include "driver/announce.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const double SECONDS_BETWEEN_LINES = 2;

/* Of the tolerance. A stepper ends just inside it, and eliminated variables sum the errors of others. */
static const double SHARE_AFTER_RECASTING = 0.1;

static const Stepper *stepper_of(const Stepping *run) {
    return run->task.choice.method->stepper;
}

Status stepping_survey(Solve *solve, MethodChoice choice, Presolved *presolved, Stepping *run) {
    const Options *options = solve->options;
    const int ranks = ranks_to_plan_for(solve);
    presolved = choice.method->stepper->takes_presolve ? presolved : NULL;
    const Problem *problem = presolved ? &presolved->stage.problem : solve->answer.problem;
    const double tolerance = options->tolerance * (presolved ? presolved->stage.units.tolerance_share : 1) *
                             (presolved && is_recast(&presolved->stage) ? SHARE_AFTER_RECASTING : 1);
    *run = (Stepping){solve,
                      {options, choice, presolved, tolerance, .start = &solve->start},
                      {.context = solve->context},
                      .brief = {problem, presolved ? &presolved->stage.units : NULL, tolerance,
                                plan_one_pass(problem, &options->plan, ranks)}};
    TRY(stepper_of(run)->survey(&run->pool, run->brief, &run->outlook));
    if (run->outlook.obstacle) {
        return OK;
    }
    TRY(estimate_memory_beside(&run->pool, problem, run->outlook.bytes, ranks, &run->fit.memory));
    return weigh_memory(solve->context, solve->machine, &run->fit);
}

void stepping_announce(Stepping *run, const char *reason) {
    Result *result = run->solve->result;
    const Start *start = &run->solve->start;
    const bool is_of_another = start->kind == START_RESUMED && !is_resumed_by(start, run->task.choice);
    run->number = record_run(run->solve, run->task.choice.name, run->task.presolved,
                             is_of_another ? START_COLD : start->kind);
    if (*reason) {
        result->history.runs[run->number].reason = "trial";
    }
    result->method = run->task.choice.name;
    result->backend = "none";
    result->ranks_used = run->fit.memory.ranks;
    result->memory_estimate = run->fit.memory.busiest;
    announce_stepper(run->solve->context, run->outlook.ownership, result, reason, &run->fit.memory);
}

static Status save(void *data) {
    const Stepping *run = data;
    Context *context = run->solve->context;
    const Presolved *presolved = run->task.presolved;
    MethodRecord record = {0};
    SCOPED(checkpoint_free)
    Checkpoint checkpoint = {
        .fingerprint = run->solve->start.stored.fingerprint,
        .constraint_count = (presolved ? &presolved->stored_shape : run->brief.problem)->constraint_count,
        .state = {.iterations = run->ending.iterations,
                  .face_depth = presolved ? presolved->stage.face_depth : 0,
                  .taus = {1, 0}},
    };
    for (int i = 0; i < CHECKPOINT_POINTS; i++) {
        solution_create(context, run->brief.problem, &checkpoint.points[i]);
    }
    TRY(agree(context));
    TRY(stepper_of(run)->store(run->self, &checkpoint.points[0], &record));
    for (int i = 0; presolved && i < CHECKPOINT_POINTS; i++) {
        TRY(undo_presolve_to_store(context, presolved, &checkpoint.points[i]));
    }
    snprintf(checkpoint.state.method, sizeof checkpoint.state.method, "%s", run->task.choice.name);
    memcpy(checkpoint.state.numbers, record.numbers, sizeof record.numbers);
    return checkpoint_write(context, run->task.options->checkpoint, &checkpoint);
}

/* The solve's own point is left for a method that may come after. */
static Status start_from_origin(Stepping *run, Allowance allowance) {
    Context *context = run->solve->context;
    const Start *start = &run->solve->start;
    const bool resumes = is_resumed_by(start, run->task.choice);
    if (!resumes && start->kind != START_WARM) {
        return stepper_of(run)->start(run->self, NULL, NULL, allowance);
    }
    SCOPED(solution_free) Solution point = {0};
    MethodRecord record = {0};
    memcpy(record.numbers, start->stored.state.numbers, sizeof record.numbers);
    TRY(solution_copy(context, run->solve->answer.problem, &start->stored.points[0], &point));
    if (run->task.presolved) {
        TRY(map_forward(context, run->task.presolved, &point));
    } else {
        solution_trim(run->brief.problem, &point);
    }
    if (resumes) {
        log_line(context, "      resuming from %s, after iteration %d", run->task.options->checkpoint,
                 run->task.iterations);
    }
    return stepper_of(run)->start(run->self, &point, resumes ? &record : NULL, allowance);
}

static void drop_state(Stepping *run) {
    trace_close(&run->trace);
    if (run->self) {
        stepper_of(run)->destroy(run->self);
    }
    run->self = NULL;
}

Status stepping_start(Stepping *run, double most_cost) {
    Context *context = run->solve->context;
    Task *task = &run->task;
    clock_enter(&context->clock, PHASE_ANALYSIS);
    task->iterations = run->solve->result->iterations;
    run->ending = (Ending){.iterations = task->iterations};
    run->standing =
        (Standing){.cost = run->outlook.start_cost, .error = INFINITY, .errors = no_verdict().errors};
    run->pace = (Pace){context, task, &run->ending, save, run, MPI_Wtime()};
    TRY(run->outlook.ownership ? check_index_range(context, run->outlook.ownership, SCALING_NT) : OK);
    TRY(stepper_of(run)->create(context, run->brief, &run->outlook, &run->standing, &run->self));
    announce_stepper_heading(context);
    TRY(start_from_origin(run, (Allowance){most_cost, run->fit.spare_bytes}));
    if (run->standing.obstacle) {
        drop_state(run);
        return OK;
    }
    trace_open(context, task->options->trace, task->choice.method->trace, task->iterations > 0, &run->trace);
    run->reported_at = -INFINITY;
    return agree(context);
}

void stepping_report(Stepping *run) {
    announce_step(run->solve->context, run->task.options, run->brief.problem, run->ending.iterations,
                  &run->standing.errors);
    run->reported_at = MPI_Wtime();
}

Status stepping_step(Stepping *run, bool *is_over) {
    Context *context = run->solve->context;
    run->task.iterations +=
        run->solve->result->iterations - run->ending.iterations; /* those of another run */
    run->ending.iterations = run->solve->result->iterations;
    *is_over = pace_forbids_step(&run->pace);
    if (*is_over) {
        return pace_stop_short(&run->pace);
    }
    clock_enter(&context->clock, PHASE_STEP);
    *is_over = stepper_of(run)->step(run->self) != STEP_TAKEN;
    clock_enter(&context->clock, PHASE_OTHER);
    run->solve->result->iterations = ++run->ending.iterations;
    run->solve->result->history.runs[run->number].iterations++;
    trace_write(&run->trace, run->ending.iterations, run->standing.degree, run->standing.gap, run->self);
    TRY(agree(context));
    if (*is_over || MPI_Wtime() > run->reported_at + SECONDS_BETWEEN_LINES) {
        stepping_report(run);
    }
    if (!*is_over) {
        pace_save_if_due(&run->pace);
    }
    return OK;
}

static Status end_run(Stepping *run, Solution *solution, Solution *ray) {
    Context *context = run->solve->context;
    solution_create(context, run->brief.problem, solution);
    solution_create(context, run->brief.problem, ray);
    ray->claim = CLAIM_NOTHING;
    TRY(agree(context));
    TRY(stepper_of(run)->finish(run->self, solution, ray));
    drop_state(run);
    return OK;
}

Status stepping_finish(Stepping *run) {
    Solve *solve = run->solve;
    SCOPED(solution_free) Solution solution = {0};
    SCOPED(solution_free) Solution ray = {0};
    TRY(end_run(run, &solution, &ray));
    solve->answer.run = run->number;
    solve->stop = run->ending.stop;
    solve->result->checkpoint_saved = run->ending.checkpoint_saved;
    return answer_verify_steps(&solve->answer, run->task.presolved, &solution, &ray);
}

/* Finishing a method that works on the problem as given may take a proof, so its stored point serves. */
static Status take_best_point(Stepping *run) {
    Context *context = run->solve->context;
    SCOPED(solution_free) Solution ray = {0};
    if (run->task.presolved) {
        return end_run(run, &run->best_point, &ray);
    }
    solution_create(context, run->brief.problem, &run->best_point);
    TRY(agree(context));
    TRY(stepper_of(run)->store(run->self, &run->best_point, &(MethodRecord){0}));
    return OK;
}

Status stepping_abandon(Stepping *run) {
    if (run->self) {
        TRY(take_best_point(run));
    }
    drop_state(run);
    pool_release(&run->pool);
    return OK;
}

/* With s = c - A'y, the start keeps the sparsity of the data. */
Status stepping_hand_over(const Stepping *run) {
    Context *context = run->solve->context;
    const Presolved *presolved = run->task.presolved;
    Start *start = &run->solve->start;
    Solution *point = &start->stored.points[0];
    log_line(context, "%s", "      going on from its best point");
    solution_free(point);
    TRY(solution_copy(context, run->brief.problem, &run->best_point, point));
    TRY(solution_set_slack(context, run->brief.problem, 1, point));
    start->kind = START_WARM;
    start->is_presolved = presolved->stage.deferred_cost == 0;
    return start->is_presolved ? OK : undo_presolve_to_store(context, presolved, point);
}

Status stepping_offer_best_point(Stepping *run) {
    if (!run->best_point.y) {
        return OK;
    }
    if (!run->task.presolved) {
        TRY(solution_set_slack(run->solve->context, run->brief.problem, 1, &run->best_point));
    }
    run->solve->answer.run = run->number;
    return answer_verify_solution(&run->solve->answer, run->task.presolved, &run->best_point);
}

void stepping_destroy(Stepping *run) {
    drop_state(run);
    solution_free(&run->best_point);
    pool_release(&run->pool);
}

static Status check_room(const Stepping *run) {
    char why[MESSAGE_CAPACITY];
    if (fits(&run->fit)) {
        return OK;
    }
    describe_misfit(&run->fit, why);
    return announce_misfit(run->solve->context, run->solve->options, why);
}

Status step_to_the_end(Solve *solve, Presolved *presolved) {
    Context *context = solve->context;
    const MethodChoice choice = chosen_method(solve->options);
    SCOPED(stepping_destroy) Stepping run = {0};
    TRY(stepping_survey(solve, choice, presolved, &run));
    if (run.outlook.obstacle) {
        return fail(context, ERROR_INPUT, "--method %s cannot take this problem: %s", choice.name,
                    run.outlook.obstacle);
    }
    stepping_announce(&run, "");
    TRY(is_dry_run(solve->options) ? announce_time(&run.pool, run.outlook.step_cost) : OK);
    TRY(is_dry_run(solve->options) || needs_iterations(solve) ? check_room(&run) : OK);
    if (!needs_iterations(solve)) {
        return OK;
    }
    TRY(stepping_start(&run, INFINITY));
    if (run.standing.obstacle) {
        return fail(context, ERROR_MEMORY, "not enough memory for --method %s: %s", choice.name,
                    run.standing.obstacle);
    }
    for (bool is_over = false; !is_over;) {
        TRY(stepping_step(&run, &is_over));
    }
    solve->start.kind = START_COLD;
    solve->advice = "this method has stopped gaining; --method predictor-corrector is surer, if it fits";
    return stepping_finish(&run);
}
