import assert from 'node:assert/strict';
import { chmodSync, existsSync, readdirSync, symlinkSync } from 'node:fs';
import { it } from 'node:test';
import { Project } from '../support/project';
import { CHECKOUT } from '../support/requirements';
import { report } from './support';

async function found(project, ...files) {
  const { findings } = await report(project, 'lint', ...files);
  return findings.map(({ file, line, rule }) => `${file.replace(`${project.root}/`, '')}:${line} ${rule}`);
}

/** A body begins on line 2. */
const MISTAKES = {
  verb: ['# wants nothing\ndepend() {\n\tuse a\n\t[ -n "$A" ] && wants b\n}', '5 unknown-verb', 'write want'],
  group: ['command=/bin/true\ncommand_group=www', '3 unknown-variable', 'command_user='],
  variable: ['command_args="a\nb"\ncommand_backround=yes', '4 unknown-variable', 'write command_background'],
  reference: ['pidfile="/run/${RC_SVNAME}.pid"', '2 unknown-variable', 'write RC_SVCNAME'],
  hook: ['pre_start() { :; }', '2 unknown-function', 'write start_pre()'],
  depends: ['depends() { need a; }', '2 unknown-function', 'write depend()'],
  restart: ['stop() {\n\tcat <<END\nrestart() {\nEND\n}\nrestart ()\n{\n\t:\n}', '7 restart-function', 'RC_CMD'],
  background: ['command=/bin/true\n: "${command_background:=yes}"', '3 background-without-pidfile', 'pidfile='],
  override: [
    'supervisor=supervise-daemon\nstart() { start-stop-daemon -S -x a; }\nreload() { $supervisor a --signal HUP; }',
    '3 start-overrides-supervisor',
    'start_pre',
  ],
  supervisor: ['supervisor=supervise_daemon', '2 unknown-supervisor', 'write supervise-daemon'],
  value: ['command=/bin/true\nretry=FOO/3', '3 bad-value', 'FOO'],
  lacking: ['# variabel\ndepend() {\n\tneed verb \\\n\t\tvariabel\n}', '5 missing-need', 'write variable'],
  clash: ['depend() {\n\tprovide verb\n}', '3 name-clash', 'rename'],
};

const GOOD = {
  custom: `
: "\${cfgfile:=/etc/a.conf}" "\${command_group:=www}"
command_args_extra=-v pidfiles=/run directory_mode=755 required_file=/etc/a
names=x logfile=/var/log/a
export output_dir=/tmp
command=/bin/true command_args="-c $cfgfile $command_args_extra" command_user="www:$command_group"
command_background=true pidfile="$pidfiles/$RC_SVCNAME.pid"
extra_started_commands=reload description_reload=Reloads
uses_net() { [ -r "$required_file" ]; }
depend() {
	case $RC_SYS in needs | user) keyword -jail ;; esac
	uses_net now && use net
	sed -n p /dev/null
	for needs in a b; do after "$needs"; done
}
reload() { :; }
reload_pre() { :; }
status_pre() { :; }`,
  supervised: 'supervisor=supervise-daemon command_background=yes\nstart() { umask 077; default_start; }',
  launching: 'supervisor=supervise-daemon\nstart() { $supervisor "$RC_SVCNAME" --start /bin/true; }',
  sometimes: '[ -z "$SUPERVISE" ] || supervisor=supervise-daemon\nstart() { :; }',
  late: 'command_background=yes\nstart_pre() { pidfile=$(echo /run/a.pid); }',
  configured: 'command_background=yes',
  reloading: 'extra_commands=reload\nrestart() { :; }\nreload() { restart; }',
  early: 'depend() { before *; }',
};

it('names each mistake in a script, with its line and its fix', async (t) => {
  const project = new Project(t);
  for (const [name, [body]] of Object.entries(MISTAKES)) project.script(name, body);
  const { findings } = await report(project, 'lint');
  for (const [name, [, place, fix]] of Object.entries(MISTAKES)) {
    const own = findings.filter(({ file }) => file === project.path(`init.d/${name}`));
    assert.deepEqual(
      own.map(({ line, rule }) => `${line} ${rule}`),
      [place],
      name,
    );
    const advice = own[0].fix ?? own[0].message;
    assert.ok(advice.includes(fix), advice);
  }
  const { status, stdout } = await project.run('unitrc', 'lint', 'init.d/verb');
  assert.equal(status, 1);
  assert.match(stdout, /^\/.*\/init\.d\/verb:5: warning: .*wants.*\n {4}fix: write want\n$/);
});

it('is quiet on good scripts, starts nothing and stores nothing', async (t) => {
  const project = new Project(t);
  for (const [name, body] of Object.entries(GOOD)) project.script(name, body);
  project.traced('traced');
  project.enable('default', 'traced');
  project.write('conf.d/configured', 'pidfile=/run/a.pid\nrc_configured_need=late\nrc_cgroup_cleanup=YES\n', 0o644);
  project.unit('unit', 'program: sleep 1');
  project.write('conf.d/unit', 'command_group=for-the-program\n', 0o644);
  project.write('init.d/README', 'Not a service\n', 0o644);
  const { status, output } = await project.run('unitrc', 'lint');
  assert.deepEqual([output, status, project.trace(), existsSync(project.path('.rc'))], ['', 0, '', false]);
});

it('is quiet on the services that we ship', async (t) => {
  const project = new Project(t);
  for (const name of readdirSync(`${CHECKOUT}/init.d`))
    symlinkSync(`${CHECKOUT}/init.d/${name}`, project.path(`init.d/${name}`));
  assert.deepEqual(await found(project), []);
});

it('finds cycles wherever they are declared', async (t) => {
  const project = new Project(t);
  project.script('a', 'depend() {\n\tprovide first\n\tneed b\n}');
  project.unit('b', 'program: sleep 1\nneed:\n  - first');
  project.traced('c', 'need d');
  project.traced('d');
  project.write('conf.d/d', '\nrc_after=c\n', 0o644);
  assert.deepEqual(await found(project), ['conf.d/d:2 order-cycle', 'init.d/a:4 need-cycle']);
  assert.deepEqual(await found(project, 'b'), ['init.d/b:4 need-cycle']);
});

it('finds mistakes in files, links and settings', async (t) => {
  const project = new Project(t);
  project.traced('open');
  chmodSync(project.path('init.d/open'), 0o777);
  project.write('init.d/plain', '#!/sbin/openrc-run\n', 0o644);
  project.script('syntax', 'a=1\nfi');
  project.unit('unit', 'program: sleep 1\nsupervize: yes');
  project.unit('user', 'program: sleep 1\nuser: no-such-user');
  symlinkSync('nowhere', project.path('init.d/link'));
  project.enable('default', 'gone');
  project.write('rc.conf', 'unicode=YES\nrc_paralel=YES\n', 0o644);
  assert.deepEqual(await found(project), [
    'init.d/link:null dangling-link',
    'init.d/open:1 writable',
    'init.d/plain:1 mistake',
    'init.d/syntax:3 mistake',
    'init.d/unit:3 mistake',
    'init.d/user:3 mistake',
    'rc.conf:2 unknown-variable',
    'runlevels/default/gone:null dangling-link',
  ]);
});

it('lints files that are not installed, against the services that are', async (t) => {
  const project = new Project(t);
  project.traced('db');
  project.write('one/web', '#!/sbin/openrc-run\ndepend() { need db; needs db; }\n', 0o644);
  project.write('two/web', '#!/sbin/openrc-run\r\ndepend() { need cache; }\r\n', 0o644);
  assert.deepEqual(await found(project, 'one/web', 'two/web'), ['one/web:2 unknown-verb', 'two/web:2 missing-need']);
  assert.match((await project.run('unitrc', 'lint', 'three/web')).stderr, /three\/web: no such file or service/);
});
