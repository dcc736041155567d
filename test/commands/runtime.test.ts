/** What a script sees, under each shell, with the terminal to itself and side by side with others. */
import assert from 'node:assert/strict';
import { userInfo } from 'node:os';
import { describe, it } from 'node:test';
import { environmentOf, proc } from '../daemons/support';
import { Project } from '../support/project';
import { needs } from '../support/requirements';
import { eventually, isAlive } from '../support/run';

const SHELLS = { dash: 'dash', bash: 'bash', busybox: 'busybox ash' };

/** Nothing here names what would get it a shell of its own. */
const PROBE = String.raw`
set -u
rc_ulimit="-n100 -c 0 -Ss 4096"
depend() { after first; }
start_pre() { trap 'echo "exit trap" >>"$RC_ROOT/seen"' EXIT; need sloppy; }
start() {
	exec >>"$RC_ROOT/seen" 2>&1
	echo "$PWD $(umask) $RC_SVCNAME $RC_CMD $RC_SYS $RC_GOT_FUNCTIONS"
	echo "limits $(ulimit -n) $(ulimit -c) $(ulimit -s)"
	echo "leaks: $(set | grep -c ^leak) $(command -v leaked)"
	echo "descriptors" $(ls /proc/self/fd)
	echo "signals" $(grep -E 'Sig(Ign|Blk)' /proc/self/status | tr -d 0)
	read -r line || echo "no input"
	shell_var net.eth-0 a..b "" 'x*y'
	service_starting "$RC_SERVICE" && echo starting
	service_set_value key 'a  b' && echo "$(service_get_value key)"
	ebegin Waiting; sleep 0 & wait; eend
	veinfo verbose
	yesno junk 2>/dev/null; echo "junk $?"
}`;

const SEEN = `/ 0022 probe start PREFIX yes
limits 100 0 4096
leaks: 0 
descriptors 0 1 2 3
signals SigBlk: SigIgn:
no input
net_eth_0 a__b  x_y
starting
a  b
 * Waiting ... [ ok ]
 * verbose
junk 2
exit trap
`;

describe('the runtime', { concurrency: 2 }, () => {
  for (const [program, shell] of Object.entries(SHELLS)) {
    for (const parallel of ['NO', 'YES']) {
      it(`is the same in ${shell} with rc_parallel=${parallel}`, needs(program), async (t) => {
        const project = new Project(t);
        project.write('rc.conf', `rc_shell="${shell}"\nrc_parallel=${parallel}\n`);
        project.script(
          'first',
          'leaked() { :; }\nstart() { export leak=1; umask 077; ulimit -n 50; cd /tmp; trap "" TERM; exit 0; }',
        );
        project.script('probe', PROBE);
        project.write('conf.d/probe', 'rc_verbose=yes\n');
        project.script('suicide', 'start() { kill $$; sleep 5; }');
        project.script(
          'daemon',
          `command="~/nap" command_args="'two words'\n\tthree" command_background=yes output_log="~/log"
start_pre() { pidfile=$RC_ROOT/pid; }
stop_pre() { service_get_value pidfile >"$RC_ROOT/saved"; }`,
        );
        project.write('nap', `#!/bin/sh\nprintf '<%s>' "$@"; exec sleep 300\n`);
        project.enable('default', 'first', 'probe', 'suicide', 'daemon');

        const { output } = await project.run('sh', '-c', 'umask 022; exec openrc default');
        assert.equal(project.read('seen'), SEEN, output);
        assert.deepEqual(output.match(/ERROR.*|.*not found/g), ['ERROR: suicide failed to start']);
        assert.match(output, parallel === 'YES' ? /^probe +\| need sloppy$/m : /^need sloppy$/m);
        await eventually(() => project.read('log') === '<two words><three>');
        const pid = project.read('pid').trim();
        assert.equal((await project.run('rc-service', 'daemon', 'stop')).status, 0);
        assert.equal(project.read('saved'), project.path('pid'));
        assert.equal(isAlive(pid), false);
      });
    }
  }

  it('lets a script of bash use arrays, declare and source', needs('bash'), async (t) => {
    const project = new Project(t);
    project.write('rc.conf', 'rc_shell=/bin/bash\nrc_parallel=YES\n');
    project.traced('db');
    project.write('conf.d/app', 'declare -A ports=([web]=80)\nwanted=(db)\n');
    project.write('library', 'function shout { echo "${1^^}"; }\n');
    project.script(
      'app',
      `source "$RC_ROOT/library"
depend() { [[ -n \${wanted[*]} ]] && need "\${wanted[@]}"; }
start() { shout "\${RC_SVCNAME/p/-}:\${ports[web]}" &>>"$RC_ROOT/trace"; }`,
    );
    assert.equal((await project.run('rc-service', 'app', 'start')).status, 0);
    assert.equal(project.trace(), '+db A-P:80');
  });

  it("leaves scripts to sh when rc_shell is OpenRC's rescue shell", async (t) => {
    const project = new Project(t);
    project.write('rc.conf', 'rc_shell=/no/such/sulogin\n');
    project.traced('app');
    assert.equal((await project.run('rc-service', 'app', 'start')).status, 0);
    assert.equal(project.trace(), '+app');
  });

  it('hands exported variables to dependents, and drops them at a stop', async (t) => {
    const project = new Project(t);
    const tell = 'echo "$RC_SVCNAME:$ADDRESS,$PLAIN,$LATE,$PRIVATE" >>"$RC_ROOT/trace"';
    project.script(
      'bus',
      `depend() { reexport LATE; }
start() { PLAIN=p LATE=l PRIVATE=x; service_export "ADDRESS=a='b'" PLAIN && ! service_export PATH; }`,
    );
    project.script('session', `depend() { need bus; reexport bus; }\nstart() { ${tell}; }`);
    project.script('app', `depend() { need session; }\nstart() { ${tell}; }\nextra_commands=tell\ntell() { start; }`);
    project.script('stranger', `start() { ${tell}; }`);
    const { stderr } = await project.run('rc-service', 'app', 'start');
    assert.match(stderr, /PATH is unitrc's to set/);
    await project.run('rc-service', 'stranger', 'start');
    assert.equal(project.trace(), "session:a='b',p,l, app:a='b',p,l, stranger:,,,");
    await project.run('rc-service', 'app', 'tell');
    assert.equal(project.trace(), "app:a='b',p,l,");
    await project.run('rc-service', 'bus', 'stop');
    await project.run('rc-service', '--nodeps', 'session', 'start');
    assert.equal(project.trace(), 'session:,,,');
  });

  it('takes quoted required paths, empty values, and rc_ulimit in an extra command', async (t) => {
    const project = new Project(t);
    project.write('two words/file', '');
    project.script(
      'app',
      `required_dirs="'$RC_ROOT/two words' /" rc_ulimit="-n 333" extra_commands=look
start() { service_set_value empty ''; }
look() { service_get_value empty && ulimit -n; }`,
    );
    assert.equal((await project.run('rc-service', 'app', 'start', 'look')).output, '333\n');
  });

  it('keeps a default that a script has replaced when it loads the others', async (t) => {
    const project = new Project(t);
    project.script(
      'app',
      `extra_commands=look
supervise_stop() { echo replaced; }
look() { supervise_start 2>&1; supervise_stop; }`,
    );
    assert.match((await project.run('rc-service', 'app', 'look')).output, /needs a command\nreplaced\n$/);
  });

  it('lets a start_inactive daemon call its hook before it has forked', async (t) => {
    const project = new Project(t);
    project.write(
      'vpn',
      '#!/bin/sh\nIN_BACKGROUND=yes rc-service vpn start\nsleep 300 >/dev/null 2>&1 &\necho $! >"$RC_ROOT/pid"\n',
    );
    const settings = 'start_inactive=yes in_background_fake=start pidfile=$RC_ROOT/pid';
    project.script('vpn', `command=$RC_ROOT/vpn ${settings}`);
    project.script('broken', `command=/bin/false ${settings}.other`);
    for (const name of ['vpn', 'broken']) await project.run('rc-service', name, 'start');
    assert.equal((await project.service('vpn')).state, 'started');
    assert.equal((await project.service('broken')).state, 'stopped');
  });

  it('gives a daemon a home and its procname, and stops one by what its own start saved', async (t) => {
    const project = new Project(t);
    project.script(
      'named',
      'command=sleep command_args=300 command_background=yes pidfile=$RC_ROOT/named procname=worker\nunset HOME USER',
    );
    project.script(
      'own',
      'start() { sleep 300 >/dev/null 2>&1 & echo $! >"$RC_ROOT/own"; service_set_value pidfile "$RC_ROOT/own"; }',
    );
    project.write('launcher', '#!/bin/sh\numask 0\nsleep 300 >/dev/null 2>&1 &\necho $! >"$RC_ROOT/open"\n');
    project.script('open', 'command=$RC_ROOT/launcher pidfile=$RC_ROOT/open');
    const names = ['named', 'own', 'open'];
    for (const name of names) await project.run('rc-service', name, 'start');
    const pids = names.map((name) => Number(project.read(name)));
    assert.equal(proc(pids[0], 'cmdline'), 'worker\x00300\x00');
    const { HOME, USER } = environmentOf(pids[0]);
    assert.deepEqual([HOME, USER], [userInfo().homedir, userInfo().username]);
    for (const name of names) await project.run('rc-service', name, 'stop');
    assert.deepEqual(pids.filter(isAlive), []);
  });

  it('keeps what is in a folder under checkpath -D, and calls a describe of its own', async (t) => {
    const project = new Project(t);
    project.write('data/file', 'kept');
    project.script('app', 'describe() { checkpath -qD "$RC_ROOT/data" && rc_runlevel; _status; }');
    const { status, stdout } = await project.run('rc-service', 'app', 'describe');
    assert.deepEqual([status, stdout, project.read('data/file')], [3, 'default\n * status: stopped\n', 'kept']);
  });

  it('runs a health check by hand', async (t) => {
    const project = new Project(t);
    project.script('app', 'supervisor=supervise-daemon\nhealthcheck() { echo looked; return 3; }');
    const { status, stdout } = await project.run('rc-service', 'app', 'healthcheck');
    assert.deepEqual([status, stdout], [3, 'looked\n']);
    assert.equal((await project.run('rc-service', 'app', 'unhealthy')).status, 0);
  });

  it('has the rarer builtins and variables', async (t) => {
    const project = new Project(t);
    project.write('rc.conf', 'rc_env_allow=ONE\n');
    project.write('rc.conf.d/more.conf', 'rc_env_allow="$rc_env_allow TWO"\n');
    project.write('extra', 'extra=loaded\n');
    project.script(
      'rare.one',
      `command=sleep command_args=300 command_background=yes pidfile=$RC_ROOT/pid stopsig=USR1 opts=look
look() {
	echo "$ONE $TWO $THREE $RC_PREFIX $RC_VERSION"
	sourcex -e "$RC_ROOT/none" || sourcex "$RC_ROOT/extra"; echo "$extra"
	save_options old way; get_options old; echo
	for test in 'service_started_daemon sleep' 'service_started_daemon rare.one sleep 2' service_crashed \\
		service_coldplugged mark_service_coldplugged service_hotplugged mark_service_wasinactive service_wasinactive \\
		'checkpath -f -m 600 /dev/null' 'checkpath -F /dev/stdout' 'ewaitfile 1 /' 'get_bootparam no-such-word'; do
		$test; printf %s $?
	done
	checkpath -qf -m '' "$RC_ROOT/made" && case " $net_fs_list " in *' nfs '*) echo ;; esac
}`,
    );
    await project.run('rc-service', 'rare.one', 'start');
    const env = { ONE: '1', TWO: '2', THREE: '3' };
    const { output } = await project.launch('rc-service', ['rare.one', 'look'], { env }).done;
    assert.equal(output, `1 2  ${project.root} 0.63\nloaded\nway\n011100000001\n`);
    const traced = await project.run('rc-service', '--debug', 'rare.one', 'stop');
    assert.match(traced.stderr, /^\++ .*start-stop-daemon --stop .*--signal USR1/m);
    assert.equal(traced.status, 0);
  });
});
