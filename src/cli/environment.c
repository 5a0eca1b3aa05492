#include "cli/environment.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Each list ends in NULL. */

/* Which task of which launch this is. srun with PMI-1 sets only SLURM's own. */
static const char *const IDENTITY[] = {
    "OMPI_COMM_WORLD_RANK", "PMIX_RANK",   "PMIX_NAMESPACE", "PMI_RANK", "PMI_ID",
    "SLURM_STEP_ID",        "ALPS_APP_PE", "PALS_RANKID",    NULL};

/* The number of tasks. An mpirun may run inside a step of SLURM's, so SLURM's comes last. */
static const char *const SIZES[] = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS", NULL};

static const char *const TASK_PREFIXES[] = {"OMPI_",
                                            "PMIX_",
                                            "PMI_",
                                            "PRTE_LAUNCHED",
                                            "MPI_LOCAL",
                                            "SLURM_STEP",
                                            "SLURM_PMI",
                                            "SLURM_PROCID",
                                            "SLURM_LOCALID",
                                            "SLURM_CPU_BIND",
                                            "OMPI_MCA_ess",
                                            "OMPI_MCA_orte",
                                            "OMPI_MCA_pmix",
                                            "OMPI_MCA_initial_wdir",
                                            "OMPI_MCA_num_procs",
                                            NULL};
static const char *const SETTING_PREFIXES[] = {"OMPI_MCA_", "PMIX_MCA_", "OMPI_ALLOW_RUN_AS_ROOT", NULL};

static const char *first_value(const char *const *names) {
    while (*names && !getenv(*names)) {
        names++;
    }
    return *names ? getenv(*names) : NULL;
}

static bool parent_has(const char *name, const char *value) {
    char path[64];
    snprintf(path, sizeof path, "/proc/%ld/environ", (long)getppid());
    FILE *file = fopen(path, "r"); /* fails for a daemon of root's, such as SLURM's */
    if (!file) {
        return false;
    }
    const size_t length = strlen(name);
    char *entry = NULL;
    size_t capacity = 0;
    bool found = false;
    while (!found && getdelim(&entry, &capacity, '\0', file) > 0) {
        found = strncmp(entry, name, length) == 0 && entry[length] == '=' &&
                strcmp(entry + length + 1, value) == 0;
    }
    free(entry);
    fclose(file);
    return found;
}

bool has_callers_launch(void) {
    for (const char *const *name = IDENTITY; *name; name++) {
        const char *value = getenv(*name);
        if (value && !parent_has(*name, value)) {
            return false;
        }
    }
    return first_value(IDENTITY) != NULL;
}

bool is_only_task(void) {
    const char *size = first_value(SIZES);
    return size ? strcmp(size, "1") == 0 : !first_value(IDENTITY);
}

/* Returns 0 if it has none, or that cannot be read. */
static long parent_of(long process) {
    char text[512];
    snprintf(text, sizeof text, "/proc/%ld/stat", process);
    FILE *file = fopen(text, "r");
    const char *after_name = file && fgets(text, sizeof text, file) ? strrchr(text, ')') : NULL;
    if (file) {
        fclose(file);
    }
    return after_name ? strtol(after_name + strlen(") S "), NULL, 10) : 0;
}

/* mpirun gives each rank a terminal, wherever its own output goes. So in a launch the nearest ancestor with
 * another output decides. */
bool writes_to_terminal(void) {
    const char *kind = getenv("TERM");
    struct stat own;
    if (!isatty(STDOUT_FILENO) || !kind || strcmp(kind, "dumb") == 0 || fstat(STDOUT_FILENO, &own) != 0) {
        return false;
    }
    for (long process = getppid(); getenv("OMPI_COMM_WORLD_RANK") && process > 0;
         process = parent_of(process)) {
        char path[64];
        struct stat other;
        snprintf(path, sizeof path, "/proc/%ld/fd/1", process);
        if (stat(path, &other) != 0 || !S_ISCHR(other.st_mode)) {
            return false;
        }
        if (other.st_rdev != own.st_rdev) {
            const int descriptor = open(path, O_WRONLY | O_NOCTTY | O_NONBLOCK);
            const bool is_terminal = isatty(descriptor);
            return descriptor >= 0 && close(descriptor) == 0 && is_terminal;
        }
    }
    return true;
}

static size_t longest_match(const char *entry, const char *const *prefixes) {
    size_t longest = 0;
    for (; *prefixes; prefixes++) {
        const size_t length = strlen(*prefixes);
        longest = length > longest && strncmp(entry, *prefixes, length) == 0 ? length : longest;
    }
    return longest;
}

void forget_launch(void) {
    char **kept = environ;
    for (char **entry = environ; *entry; entry++) {
        if (longest_match(*entry, TASK_PREFIXES) <= longest_match(*entry, SETTING_PREFIXES)) {
            *kept++ = *entry;
        }
    }
    *kept = NULL;
}

void shorten_start_up(void) {
    const char *ranks = getenv("OMPI_COMM_WORLD_SIZE");
    const char *local_ranks = getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
    const bool is_alone = !first_value(IDENTITY);
    if (is_alone) {
        setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
        setenv("OMPI_MCA_btl", "self", 0);
        /* Half of the start would go to hwloc's search for devices, which a lone process does not use. */
        setenv("HWLOC_COMPONENTS", "-linuxio", 0);
        setenv("HWLOC_PLUGINS_PATH", "", 0);
        /* Isolated processes would share one session folder, and remove it under each other. */
        setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
    }
    if (is_alone || (ranks && local_ranks && strcmp(ranks, local_ranks) == 0)) {
        setenv("OMPI_MCA_pml", "ob1", 0);
    }
}

/* Settings go in the environment, since each launcher has other flags. */
void become_launcher(char *ranks, int count, char *const *words) {
    setenv("OMPI_ALLOW_RUN_AS_ROOT", "1", 0);
    setenv("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1", 0);
    setenv("OMPI_MCA_rmaps_base_oversubscribe", "1", 0);
    setenv("OMPI_MCA_odls_base_sigkill_timeout", "0", 0);
    setenv("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe", 0);
    char *head[] = {"sh", "-c", "eval \"exec ${SDPMPI_LAUNCHER:-mpirun}\" '\"$@\"'", "launcher", "-n", ranks};
    const size_t first = sizeof head / sizeof *head;
    char **command = calloc(first + (size_t)count + 1, sizeof *command);
    if (command) {
        memcpy(command, head, sizeof head);
        memcpy(command + first, words, (size_t)count * sizeof *command);
        execv("/bin/sh", command);
    }
    free(command);
}
