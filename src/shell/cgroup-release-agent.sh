#!/bin/sh
# OpenRC's cgroups service has the kernel run this with the name of a version 1 group that has become empty.
rmdir "/sys/fs/cgroup/openrc/${1:?}" 2>/dev/null || true
