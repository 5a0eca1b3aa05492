/* What the node offers a rank: cores and memory. */
#ifndef BASE_MACHINE_H
#define BASE_MACHINE_H

#include "base/context.h"

typedef struct {
    int node; /* the lowest rank on this rank's node */
    int ranks_on_node;
    int own_cores;     /* physical cores that this rank shares with no other; at least 1 */
    int cpus;          /* This rank may run on so many. */
    double node_bytes; /* physical memory, or the cgroup's limit if that is lower */
    double rank_bytes; /* the most that this rank could have resident, by its limits on mappings */
} Machine;

/* Collective. */
Machine machine_survey(Context *context);

/* Local. The bytes that `ulimit -v` and `ulimit -d` still let this process map, or infinity. */
double mappable_bytes(void);

/* Local. */
double resident_bytes(void);

/* Local. The most memory that this process has had resident. */
double peak_resident_bytes(void);

/* Local. The lowest memory limit on a process's cgroup and those above it, or infinity. `membership` is a
 * file like /proc/self/cgroup, and `mount` a folder like /sys/fs/cgroup. Knows versions 1 and 2. */
double cgroup_memory_limit(const char *membership, const char *mount);

#endif
