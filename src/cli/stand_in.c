#include "cli/stand_in.h"

#include "cli/environment.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* Launchers report a nonzero exit code on standard error, and Open MPI 5 cannot be told not to. So the ranks
 * that we start get this flag first, exit with 0, and pass the code up in a line. */
static const char RANKS_FLAG[] = "--sdpmpi-ranks=";
static const char CODE_LINE[] = "sdpmpi exit code ";

enum {
    CANNOT_LAUNCH = 126
};

static bool starts_with(const char *text, const char *start) {
    return strncmp(text, start, strlen(start)) == 0;
}

/* FNV-1a, with the closing zero, so that the ends of words count. */
static uint64_t hash_text(uint64_t hash, const char *text) {
    do {
        hash = (hash ^ (unsigned char)*text) * UINT64_C(0x100000001b3);
    } while (*text++);
    return hash;
}

/* A shell may replace itself with its one command, so a farm's tasks can look like ranks. */
static bool all_make_one_call(int argc, char **argv) {
    char folder[PATH_MAX] = "";
    uint64_t hash = hash_text(UINT64_C(0xcbf29ce484222325), getcwd(folder, sizeof folder) ? folder : "");
    for (int i = 1; i < argc; i++) {
        hash = hash_text(hash, argv[i]);
    }
    uint64_t bits[] = {hash, ~hash};
    MPI_Allreduce(MPI_IN_PLACE, bits, 2, MPI_UINT64_T, MPI_BOR, MPI_COMM_WORLD);
    return (bits[0] & bits[1]) == 0;
}

static int serve_as_task(FrontEnd *front_end, int argc, char **argv) {
    start_up(&argc, &argv);
    const int code =
        run_front_end(front_end, all_make_one_call(argc, argv) ? MPI_COMM_WORLD : MPI_COMM_SELF, argc, argv);
    MPI_Finalize();
    return code;
}

static int serve_as_rank(FrontEnd *front_end, const char *name, int argc, char **argv) {
    const long wanted = strtol(argv[1] + strlen(RANKS_FLAG), NULL, 10);
    int rank = 0;
    int size = 0;
    start_up(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    argv[1] = argv[0];
    const int code =
        size == wanted ? run_front_end(front_end, MPI_COMM_WORLD, argc - 1, argv + 1) : CANNOT_LAUNCH;
    if (rank == 0 && size != wanted) {
        fprintf(stderr, "%s: the launcher is another MPI's; name this one's in SDPMPI_LAUNCHER\n", name);
    }
    if (rank == 0) {
        fprintf(stderr, "%s%d\n", CODE_LINE, code);
    }
    MPI_Finalize();
    return EXIT_SUCCESS;
}

/* Returns only on a failure. */
static void launch_self(char *ranks, int argc, char **argv) {
    char self[PATH_MAX] = "";
    char flag[64];
    snprintf(flag, sizeof flag, "%s%s", RANKS_FLAG, ranks);
    char **words = calloc((size_t)argc + 1, sizeof *words);
    if (words && readlink("/proc/self/exe", self, sizeof self - 1) > 0) {
        words[0] = self;
        words[1] = flag;
        memcpy(words + 2, argv + 1, ((size_t)argc - 1) * sizeof *words);
        become_launcher(ranks, argc + 1, words);
    }
    free(words);
}

static volatile pid_t launcher;

/* The terminal's signals reach the launcher by themselves. */
static void pass_signal_on(int number, siginfo_t *about, void *context) {
    (void)context;
    if (about->si_code == SI_USER) {
        kill(launcher, number);
    }
}

/* Returns the ranks' exit code. Without one they have failed, and the launcher's words say why. */
static int relay_errors(FILE *errors, const char *name) {
    char *held = NULL;
    size_t held_length = 0;
    FILE *holder = open_memstream(&held, &held_length);
    char *line = NULL;
    size_t capacity = 0;
    int code = -1;
    while (getline(&line, &capacity, errors) > 0) {
        if (starts_with(line, CODE_LINE)) {
            code = (int)strtol(line + strlen(CODE_LINE), NULL, 10);
        } else {
            fputs(line, !holder || (starts_with(line, name) && line[strlen(name)] == ':') ? stderr : holder);
        }
    }
    if (holder && fclose(holder) == 0 && code < 0) {
        fputs(held, stderr);
    }
    free(held);
    free(line);
    return code < 0 ? CANNOT_LAUNCH : code;
}

static int start_ranks(const char *name, char *ranks, int argc, char **argv) {
    int ends[2];
    if (pipe(ends) != 0 || (launcher = fork()) < 0) {
        perror("SDPMPI_RANKS is set, but no process can be started");
        return CANNOT_LAUNCH;
    }
    if (launcher == 0) {
        prctl(PR_SET_PDEATHSIG, SIGTERM); /* clients kill a solver that takes too long */
        dup2(ends[1], STDERR_FILENO);
        close(ends[0]);
        close(ends[1]);
        launch_self(ranks, argc, argv);
        perror("SDPMPI_RANKS is set, but the launcher cannot be started");
        _exit(CANNOT_LAUNCH);
    }
    const struct sigaction action = {.sa_sigaction = pass_signal_on, .sa_flags = SA_RESTART | SA_SIGINFO};
    sigaction(SIGUSR1, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGINT, &action, NULL);
    close(ends[1]);
    FILE *errors = fdopen(ends[0], "r");
    int code = CANNOT_LAUNCH;
    if (errors) {
        code = relay_errors(errors, name);
        fclose(errors);
    }
    waitpid(launcher, NULL, 0);
    return code;
}

int launch_stand_in(FrontEnd *front_end, const char *name, int argc, char **argv) {
    if (argc > 1 && starts_with(argv[1], RANKS_FLAG)) {
        return serve_as_rank(front_end, name, argc, argv);
    }
    if (!is_only_task() && !has_callers_launch()) {
        return serve_as_task(front_end, argc, argv);
    }
    forget_launch();
    char *ranks = getenv("SDPMPI_RANKS");
    return ranks && *ranks && strcmp(ranks, "1") != 0 ? start_ranks(name, ranks, argc, argv)
                                                      : launch(front_end, argc, argv);
}
