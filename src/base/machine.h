/* What the node offers a rank: cores and memory. */
#ifndef BASE_MACHINE_H
#define BASE_MACHINE_H

#include "base/context.h"

typedef struct {
    int node; /* the lowest rank on this rank's node */
    int ranks_on_node;
    int own_cores;     /* physical cores that this rank shares with no other; at least 1 */
    double node_bytes; /* physical memory, or the cgroup's limit if that is lower */
} Machine;

/* Collective. */
Machine machine_survey(Context *context);

/* Local. The most memory that this process has had resident. */
double peak_resident_bytes(void);

/* Local. The lowest memory limit on a process's cgroup and those above it, or infinity. `membership` is a
 * file like /proc/self/cgroup, and `mount` a folder like /sys/fs/cgroup. Knows versions 1 and 2. */
double cgroup_memory_limit(const char *membership, const char *mount);

#endif
