/* What the public handle holds. */
#ifndef API_HANDLE_H
#define API_HANDLE_H

#include "driver/answer/result.h"
#include "driver/options.h"
#include "driver/precedent.h"
#include "io/problem_file.h"
#include "plan/kept_plan.h"
#include "sdpmpi.h"

#include <locale.h>

struct sdpmpi_solver {
    Context context;
    Options options;
    locale_t c_locale;

    ProblemFile file;
    char source[PATH_MAX]; /* the file that it came from */
    bool has_problem;
    bool is_defined;      /* sdpmpi_define() has been called. */
    bool has_new_entries; /* This rank has added some since the problem was settled. */
    char entry_error[MESSAGE_CAPACITY];

    Solution start;         /* The next solve uses this up. It is not created if there is none. */
    Solution earlier_start; /* It is that of the last solve, if that was stale. */
    KeptPlan kept_plan;     /* It is that of the last solve that followed a precedent. */
    Precedent precedent;    /* It is that of the last solve. */
    bool start_is_stale;    /* It answers the problem before a change. */
    bool follows_precedent; /* Only b or c has changed since the last solve. */

    Solution solution;
    bool drops_y;
    double *whole_y; /* malloc'd */
    bool is_sorted;
    bool are_digits_sorted;
    Result result;
};

/* Local. A call begins with a clean error, and ends by returning the code of the one that it met. */
Context *begin_call(sdpmpi_solver *solver);
int code_of(Status status);

/* Local. */
bool has_solution(const sdpmpi_solver *solver);
void forget_solution(sdpmpi_solver *solver);
void forget_problem(sdpmpi_solver *solver);

/* Local. Fails unless this range of the caller's numbers is finite. */
Status check_numbers(Context *context, const char *name, Range range, const double *numbers);

/* Local. Appends the caller's entries to the problem's, or takes them all for the objective's. */
Status take_entries(Context *context, int64_t count, const sdpmpi_entry *entries, bool are_objective,
                    Problem *problem);

#endif
