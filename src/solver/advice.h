/* What a solver that falls short has to say to the user. */
#ifndef SOLVER_ADVICE_H
#define SOLVER_ADVICE_H

typedef enum {
    LIKE_THIS_SOLVE,
    LIKE_NEWTON_STEPS,
    LIKE_MORE_DIGITS,
} LikelyCost;

typedef struct {
    const char *cause;
    const char *next_step;
    LikelyCost cost; /* It is that of the next step. */
} Advice;

#define TAKE_NEWTON_STEPS "solve with --method predictor-corrector"
#define TAKE_MORE_DIGITS "solve with --method precise, and no --precision"
#define BOUND_THE_VARIABLES "bound the variables, and see whether the value settles as the bound grows"

#endif
