#!/usr/bin/env bash
# Runs a command on a core that no other test is using, if there is one. A rank that shares its core with
# another test waits out that test's time slice at every message. (CTest's PROCESSOR_AFFINITY has no effect in
# Debian's build.)
set -euo pipefail
allowed=$(taskset --cpu-list --pid $$)
IFS=, read -ra ranges <<<"${allowed##* }"
for range in "${ranges[@]}"; do
    for core in $(seq "${range%-*}" "${range#*-}"); do
        exec {lock}>"$SDPMPI_BUILD/core$core.lock"
        if flock --nonblock "$lock"; then
            taskset --cpu-list "$core" "$@" {lock}>&-
            exit
        fi
    done
done
exec "$@"
