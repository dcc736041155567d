/** The words that mean something in a script, and those that people write in their place. */
import { ACTIVATION_VARIABLES } from '../model/activation';
import { splitWords } from '../model/patterns';
import { SERVICE_SETTINGS, VERBS } from '../model/service';

export const SCRIPT_VARIABLES = splitWords(`
  capabilities chroot command command_args command_args_background command_args_foreground command_background
  command_progress command_user description directory error_log error_logger extra_commands extra_started_commands
  extra_stopped_commands healthcheck_delay healthcheck_timeout healthcheck_timer in_background_fake input_file name
  no_new_privs notify opts output_log output_logger pidfile procname required_dirs required_files respawn_delay
  respawn_delay_cap respawn_delay_step respawn_max respawn_period secbits start_inactive start_stop_daemon_args
  supervise_daemon_args supervisor umask`);

export const SETTINGS = [
  ...SERVICE_SETTINGS,
  ...ACTIVATION_VARIABLES,
  ...VERBS.map((verb) => `rc_${verb}`),
  ...splitWords(`
    rc_cgroup_mode rc_crashed_start rc_crashed_stop rc_default_runlevel rc_depend_strict rc_env_allow rc_hotplug
    rc_log_format rc_log_path rc_logger rc_nocolor rc_nostop rc_parallel rc_shell rc_start_wait rc_sys rc_ulimit rc_verbose
    rc_autostart_user rc_shutdown_timeout rc_rescue_shell rc_cgroup_controllers rc_controller_cgroups extra_net_fs_list`),
];

/** Families of variables: dependencies of a named service, and descriptions of commands. */
export const VARIABLE_FAMILIES = new RegExp(
  `^(rc_\\w+_(${VERBS.join('|')})|rc_(${VERBS.join('|')})_\\w+|description_\\w+)$`,
);

export const MISTAKEN_VARIABLES = new Map([
  ['command_group', 'write command_user="USER:GROUP"'],
  ['command_env', 'export the variables'],
  ['command_pidfile', 'write pidfile'],
  ...['command_dir', 'command_directory', 'command_chdir', 'working_directory'].map(
    (name) => [name, 'write directory'] as const,
  ),
  ['stdout_log', 'write output_log'],
  ['stderr_log', 'write error_log'],
]);

export const MISTAKEN_VERBS = new Map([
  ...['require', 'requires', 'depends'].map((word) => [word, 'need'] as const),
  ['uses', 'use'],
]);

export const HOOKS = ['depend', 'start_pre', 'start_post', 'stop_pre', 'stop_post', 'healthcheck', 'unhealthy'];

export const SUPERVISORS = ['start-stop-daemon', 'supervise-daemon', 's6', 'runit'];
