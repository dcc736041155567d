/** Every name under which one of our executables is called. The build links each into bin/. */

/** Node commands: native/command.c, and a file each in cli/. */
export const COMMANDS = [
  'openrc',
  'openrc-run',
  'rc-service',
  'rc-update',
  'rc-status',
  'rc-sstat',
  'rc-depend',
  'rc-environ',
  'openrc-shutdown',
  'unitscript',
  'unitrc',
] as const;

export const COMMAND_ALIASES = { service: 'rc-service', runscript: 'openrc-run' } as const;

/** Further names of openrc-shutdown, which only a system installation links (install/power-commands.ts). */
export const POWER_COMMANDS = ['reboot', 'poweroff', 'halt', 'shutdown'] as const;

export const isPowerCommand = (path: string): boolean => POWER_COMMANDS.some((name) => path === `/sbin/${name}`);

/** Where a system installation links each name of bin/. */
export const ON_PATH = {
  '/sbin': [
    'openrc',
    'openrc-run',
    'openrc-init',
    'openrc-shutdown',
    'runscript',
    'rc-service',
    'rc-update',
    'rc-sstat',
    'service',
    'start-stop-daemon',
    'supervise-daemon',
  ],
  '/bin': ['rc-status', 'rc-environ'],
  '/usr/bin': ['unitrc', 'unitscript'],
};

/** Where Alpine, Gentoo and others have what OpenRC once kept in /lib/rc. */
export const OTHER_HOMES = ['/usr/libexec/rc', '/usr/lib/rc'];

/** The process names of native/launcher.c and native/holder.c. */
export const LAUNCHER_NAME = 'unitrc-launcher';
export const HOLDER_NAME = 'unitrc-holder';

export const STATE_QUERIES = [
  'started',
  'starting',
  'stopping',
  'stopped',
  'inactive',
  'wasinactive',
  'hotplugged',
  'coldplugged',
  'crashed',
  'failed',
] as const;

/** native/relay.c, answered in helpers/. */
export const HELPERS = [
  'start-stop-daemon',
  'supervise-daemon',
  'checkpath',
  ...STATE_QUERIES.flatMap((state) => [`service_${state}`, `mark_service_${state}`] as const),
  'service_status',
  'service_started_daemon',
  'service_get_value',
  'service_set_value',
  'service_export',
  'get_options',
  'save_options',
  'cgroup_cleanup',
  'rc-abort',
  'ewaitfile',
  'is_newer_than',
  'is_older_than',
  'shell_var',
  'esyslog',
  'get_bootparam',
  'get_bootparam_value',
  'on_ac_power',
  'mountinfo',
  'fstabinfo',
  'is_net_fs',
  'is_union_fs',
  'do_unmount',
  'kill_all',
  'seedrng',
  'swclock',
  'sysv-initctl',
  'unitrc-binfmt',
  'unitrc-await',
  'unitrc-save-cache',
] as const;
export type HelperName = (typeof HELPERS)[number];

/** shell/output-helper.sh */
export const OUTPUT_HELPERS = [
  ...['einfo', 'einfon', 'ewarn', 'ewarnn', 'ebegin', 'eend', 'ewend', 'eindent', 'eoutdent'].flatMap((name) => [
    name,
    `v${name}`,
  ]),
  'eerror',
  'eerrorn',
  'eval_ecolors',
  'yesno',
];
