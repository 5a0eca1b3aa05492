#include "base/machine.h"

#include <limits.h>
#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

/* The number after `label` at the start of a line of the file. */
static double number_in_file(const char *path, const char *label, double otherwise) {
    FILE *file = fopen(path, "r");
    if (!file) {
        return otherwise;
    }
    double number = otherwise;
    char line[256];
    while (fgets(line, sizeof line, file)) {
        if (strncmp(line, label, strlen(label)) == 0) {
            char *end = NULL;
            const long long value = strtoll(line + strlen(label), &end, 10);
            number = end == line + strlen(label) ? otherwise : (double)value;
            break;
        }
    }
    fclose(file);
    return number;
}

static double lowest_limit_above(const char *mount, const char *controller, char *group, const char *file) {
    double limit = INFINITY;
    for (char *end = group + strlen(group); end; end = strrchr(group, '/')) {
        *end = '\0';
        char path[2 * PATH_MAX];
        snprintf(path, sizeof path, "%s%s%s/%s", mount, controller, group, file);
        limit = fmin(limit, number_in_file(path, "", INFINITY));
    }
    return limit;
}

double cgroup_memory_limit(const char *membership, const char *mount) {
    FILE *file = fopen(membership, "r");
    if (!file) {
        return INFINITY;
    }
    double limit = INFINITY;
    char line[PATH_MAX];
    while (fgets(line, sizeof line, file)) {
        line[strcspn(line, "\n")] = '\0';
        char *version_1 = strstr(line, ":memory:");
        if (version_1) {
            limit = fmin(limit, lowest_limit_above(mount, "/memory", version_1 + strlen(":memory:"),
                                                   "memory.limit_in_bytes"));
        } else if (strncmp(line, "0::", 3) == 0) {
            limit = fmin(limit, lowest_limit_above(mount, "", line + 3, "memory.max"));
        }
    }
    fclose(file);
    return limit;
}

/* Hardware threads of one core are named by the first of them. */
static int core_of(int cpu) {
    char path[128];
    snprintf(path, sizeof path, "/sys/devices/system/cpu/cpu%d/topology/thread_siblings_list", cpu);
    const int first = (int)number_in_file(path, "", cpu);
    return first >= 0 && first < CPU_SETSIZE ? first : cpu;
}

/* Each core that this rank may run on counts for the share that the node's other ranks leave it. */
static int count_own_cores(MPI_Comm node, int ranks_on_node, const cpu_set_t *allowed) {
    int mine[CPU_SETSIZE] = {0};
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        if (CPU_ISSET(cpu, allowed)) {
            mine[core_of(cpu)] = 1;
        }
    }
    int users[CPU_SETSIZE];
    MPI_Allreduce(mine, users, CPU_SETSIZE, MPI_INT, MPI_SUM, node);
    double cores = 0;
    for (int core = 0; core < CPU_SETSIZE; core++) {
        cores += mine[core] ? 1.0 / users[core] : 0;
    }
    /* A container's quota, in microseconds of each 100 ms, caps the cores too. */
    const double quota = number_in_file("/sys/fs/cgroup/cpu.max", "", INFINITY) / 1e5;
    return MAX(1, (int)(fmin(cores, quota / ranks_on_node) + 1e-9));
}

Machine machine_survey(Context *context) {
    Machine machine = {0};
    MPI_Comm node = MPI_COMM_NULL;
    MPI_Comm_split_type(context->comm, MPI_COMM_TYPE_SHARED, context->rank, MPI_INFO_NULL, &node);
    MPI_Comm_size(node, &machine.ranks_on_node);
    MPI_Allreduce(&context->rank, &machine.node, 1, MPI_INT, MPI_MIN, node);
    cpu_set_t allowed;
    CPU_ZERO(&allowed);
    sched_getaffinity(0, sizeof allowed, &allowed);
    machine.cpus = MAX(1, CPU_COUNT(&allowed));
    machine.own_cores = count_own_cores(node, machine.ranks_on_node, &allowed);
    MPI_Comm_free(&node);
    machine.node_bytes = fmin((double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE),
                              cgroup_memory_limit("/proc/self/cgroup", "/sys/fs/cgroup"));
    machine.rank_bytes = mappable_bytes() + resident_bytes();
    return machine;
}

static double room_under(int resource, const char *label) {
    struct rlimit limit;
    return getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY
               ? INFINITY
               : (double)limit.rlim_cur - 1024 * number_in_file("/proc/self/status", label, 0);
}

double mappable_bytes(void) {
    return fmin(room_under(RLIMIT_AS, "VmSize:"), room_under(RLIMIT_DATA, "VmData:"));
}

double resident_bytes(void) {
    return 1024 * number_in_file("/proc/self/status", "VmRSS:", 0);
}

double peak_resident_bytes(void) {
    /* ru_maxrss survives exec, so it may be the launcher's; it serves only where /proc is missing. */
    struct rusage usage = {0};
    getrusage(RUSAGE_SELF, &usage);
    return 1024 * number_in_file("/proc/self/status", "VmHWM:", (double)usage.ru_maxrss);
}
