# shellcheck shell=sh
# The cgroup functions that scripts may call. builtins.sh loads this file when one is first used.
# Writing 0 to a group's list of processes moves the writer, so these must run in the script's own shell.

# Where version 2 is mounted, or is to be. With no rc_cgroup_mode, a tmpfs at the top shows a hybrid layout.
cgroup2_find_path() {
	grep -q 'cgroup2$' /proc/filesystems || return 0
	_rc_word=${rc_cgroup_mode:-unified}
	if [ -z "${rc_cgroup_mode-}" ] && grep -q '^[^ ]* /sys/fs/cgroup tmpfs ' /proc/mounts; then _rc_word=hybrid; fi
	case $_rc_word in
	unified) printf /sys/fs/cgroup ;;
	hybrid) printf /sys/fs/cgroup/unified ;;
	esac
}

# Sets rc_cgroup_path to the service's group, whether or not it exists. Fails where version 2 is not mounted.
_rc_cgroup2() {
	_rc_hierarchy=$(cgroup2_find_path)
	rc_cgroup_path=$_rc_hierarchy/openrc.$RC_SVCNAME
	[ -z "${RC_PREFIX-}" ] && [ -f "$_rc_hierarchy/cgroup.procs" ]
}

# Sets _rc_members to the file that lists the service's processes.
_rc_cgroup_members() {
	if _rc_cgroup2; then _rc_members=$rc_cgroup_path/cgroup.procs; else _rc_members=/sys/fs/cgroup/openrc/$RC_SVCNAME/tasks; fi
	[ -z "${RC_PREFIX-}" ] && [ -f "$_rc_members" ]
}

cgroup_running() { _rc_cgroup_members; }

# Sets cgroup_pids to the service's processes other than this shell. In a pooled shell $$ is not this shell.
cgroup_get_pids() {
	cgroup_pids=
	_rc_cgroup_members || return 0
	read -r _rc_self _ </proc/self/stat
	while read -r _rc_word; do
		[ "$_rc_word" = "$_rc_self" ] || cgroup_pids="$cgroup_pids $_rc_word"
	done <"$_rc_members"
}

# FOLDER FILE VALUE
_rc_cgroup_write() {
	[ -z "$3" ] || { [ -f "$1/$2" ] && printf %s "$3" >"$1/$2"; } || ewarn "$RC_SVCNAME: cannot set $2 to $3"
}

cgroup2_set_limits() {
	_rc_cgroup2 && mkdir -p "$rc_cgroup_path" && echo 0 >"$rc_cgroup_path/cgroup.procs" || return 0
	printf '%s\n' "${rc_cgroup_settings-}" | while read -r _rc_name _rc_text; do
		case $_rc_name in '#'*) ;; *) _rc_cgroup_write "$rc_cgroup_path" "$_rc_name" "$_rc_text" ;; esac
	done
}

# Moves this shell out of the service's group. The top of a container's hierarchy may take no processes.
_rc_cgroup2_leave() {
	sed 's|$|/|' /proc/self/cgroup | grep -qF "0::/openrc.$RC_SVCNAME/" || return 0
	echo 0 2>/dev/null >"$_rc_hierarchy/cgroup.procs" || echo 0 >"$_rc_hierarchy/unitrc.init/cgroup.procs"
}

# A group that still has processes stays.
cgroup2_remove() {
	_rc_cgroup2 && _rc_cgroup2_leave && rmdir "$rc_cgroup_path" 2>/dev/null
	return 0
}

cgroup2_kill_cgroup() {
	_rc_cgroup2 && [ -f "$rc_cgroup_path/cgroup.kill" ] && _rc_cgroup2_leave && echo 1 >"$rc_cgroup_path/cgroup.kill"
}

cgroup_fallback_cleanup() { cgroup_cleanup; }

# The rest is for version 1, which has a hierarchy for each controller.

# CONTROLLER: prints init's group.
cgroup_find_path() { [ -z "${1-}" ] || sed -n "s/^[0-9]*:$1://p" /proc/1/cgroup | tr -d '\n'; }

# CONTROLLER SETTINGS: makes the service's group and joins it. In SETTINGS, each word CONTROLLER.NAME begins a new one.
cgroup_set_values() {
	[ -z "${RC_PREFIX-}" ] && [ -n "${2-}" ] && [ -f "/sys/fs/cgroup/$1/tasks" ] || return 0
	_rc_group=/sys/fs/cgroup/$1/$(cgroup_find_path "$1")/openrc_$RC_SVCNAME
	mkdir -p "$_rc_group" || return
	printf ' %s\n' "$2" | tr '\n\t' '  ' | sed "s/ $1\\./\\n$1./g; s/\$/\\n/" | while read -r _rc_name _rc_text; do
		_rc_cgroup_write "$_rc_group" "$_rc_name" "$_rc_text"
	done
	echo 0 >"$_rc_group/tasks"
}

cgroup_set_limits() {
	for _rc_controller in blkio cpu cpuacct cpuset devices hugetlb memory net_cls net_prio pids; do
		eval "cgroup_set_values $_rc_controller \"\${rc_cgroup_$_rc_controller-}\""
	done
}

# Leaves the caller's groups, and joins the service's in the hierarchy named openrc.
cgroup_add_service() {
	[ -z "${RC_PREFIX-}" ] || return 0
	for _rc_members in /sys/fs/cgroup/*/tasks; do [ ! -w "$_rc_members" ] || echo 0 >"$_rc_members"; done
	[ -w /sys/fs/cgroup/openrc/tasks ] || return 0
	mkdir -p "/sys/fs/cgroup/openrc/$RC_SVCNAME" && echo 0 >"/sys/fs/cgroup/openrc/$RC_SVCNAME/tasks"
}
