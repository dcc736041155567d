import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { after, describe, it } from 'node:test';
import { parseUnitscript } from '../../src/formats/unitscript';
import { expandOtherKeys } from '../../src/formats/unitscript/expansion';
import { convertUnit } from '../../src/convert';
import { expandCommand } from '../../src/model/command';
import { baseFolders } from '../../src/runners/unit/directories';
import { systemRoot } from '../../src/roots/root';
import { forAll } from '../support/property';
import { needsThrowaway } from '../support/requirements';
import { inThrowaway } from '../support/throwaway';

const MANAGER = {
  isSystem: true,
  user: { name: 'root', uid: 0, gid: 0, home: '/root', shell: '/bin/sh' },
  folders: baseFolders(systemRoot()),
};

const scratch = mkdtempSync(join(tmpdir(), 'unitrc-convert-'));
after(() => rmSync(scratch, { recursive: true }));

function convert(files, name = 'app.service') {
  const folder = mkdtempSync(join(scratch, 'units-'));
  for (const [file, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), text);
  }
  const { unitscript, remarks } = convertUnit(join(folder, name), MANAGER);
  const parsed = parseUnitscript(unitscript, 'app', 'app');
  assert.deepEqual(parsed.problems, []);
  return { ...parsed, unitscript, remarks: remarks.join('\n') };
}

const service = (lines) => ({ 'app.service': `[Service]\nExecStart=/bin/app\n${lines}\n` });

const MEANINGS = [
  [
    '',
    { supervise: false, startCheck: 'start', workingDirectory: '/', killMode: 'cgroup', retry: 'TERM/90sec/KILL/5sec' },
  ],
  ['Type=notify-reload\nTimeoutSec=2min', { startCheck: 'sd_notify', reloadSignal: 1, startTimeoutMs: 120_000 }],
  ['Type=forking', { startCheck: 'exit', managePidfile: true }],
  ['Type=forking\nRemainAfterExit=yes', { startCheck: 'done', killMode: 'cgroup' }],
  ['Type=forking\nPIDFile=app.pid', { pidfile: '/run/app.pid', managePidfile: false }],
  ['ExecReload=/bin/kill -s USR2 $MAINPID', { reloadSignal: 12 }],
  [
    'KillSignal=SIGQUIT\nTimeoutStopSec=infinity\nKillMode=process',
    { stopSignal: 3, retry: undefined, killMode: 'process' },
  ],
  ['Restart=always\nRestartSec=3\nStartLimitInterval=0', { supervise: true, respawnDelayMs: 3000, respawnMax: 0 }],
  ['Restart=on-failure', { activation: { respawnOn: 'failure' } }],
  [
    'Restart=on-failure\nSuccessExitStatus=143',
    { successStatuses: [143, ...[1, 2, 15, 13].map((signal) => ({ signal }))] },
  ],
  ['Type=oneshot\nSuccessExitStatus=TEMPFAIL SIGUSR1', { successStatuses: [75, { signal: 10 }] }],
  ['StandardOutput=truncate:/a\nStandardError=file:/b', { outputAsRoot: 'truncate', errorAsRoot: 'overwrite' }],
  ['Restart=always', { eachRun: undefined, respawnsAtStart: true }],
  ['LimitNOFILE=1K:infinity', { limits: [{ name: 'nofile', soft: '1024', hard: 'unlimited' }], clampLimits: true }],
  ['MemoryMax=1M\nCPUQuota=50%\nTasksMax=infinity', { cgroup: 'memory.max 1048576\ncpu.max 50000 100000' }],
  ['User=a\nUser=b\nGroup=c\nSupplementaryGroups=d e', { user: 'b', group: 'c', groups: ['d', 'e'] }],
  ['DynamicUser=yes', { user: 'app' }],
  ['User=a\nExecStart=\nExecStart=!@/bin/b name', { program: ['/bin/b'], asRoot: true, argv0: 'name' }],
  [
    'User=a\nPermissionsStartOnly=yes\nExecStartPre=-/bin/b',
    { startPre: [{ program: ['/bin/b'], mayFail: true, asRoot: true }] },
  ],
  ['CapabilityBoundingSet=CAP_CHOWN CAP_KILL\nCapabilityBoundingSet=~CAP_KILL', { boundingSet: [0] }],
  ['CapabilityBoundingSet=', { boundingSet: [] }],
  ['CapabilityBoundingSet=~CAP_KILL\nAmbientCapabilities=CAP_CHOWN', { capabilities: '^cap_chown,!cap_kill' }],
  ['StateDirectory=%N\nStateDirectoryMode=0700', { directories: [{ kind: 'state', name: 'app', mode: 0o700 }] }],
  ['StandardOutput=append:/var/log/a', { outputLog: '/var/log/a', errorLog: '/var/log/a' }],
  ['Environment=PATH=/x\nEnvironmentFile=-/e', { env: {}, envDefaults: { PATH: '/x' } }],
  [
    'Type=oneshot\nExecStart=/bin/b\nExecStop=/bin/c',
    { startPre: [{ program: ['/bin/app'] }], program: ['/bin/b'], startPost: [{ program: ['/bin/c'] }] },
  ],
  ['Type=oneshot\nRemainAfterExit=yes\nExecStop=/bin/c', { stopCommand: [{ program: ['/bin/c'], mayFail: true }] }],
];

describe('a converted service', () => {
  for (const [lines, meaning] of MEANINGS) {
    it(`carries ${JSON.stringify(lines)}`, () => {
      const { unit } = convert(service(lines));
      assert.deepEqual(Object.fromEntries(Object.keys(meaning).map((key) => [key, unit[key]])), meaning);
    });
  }

  it('depends on what stands for the usual targets', () => {
    const { declared, remarks } = convert(
      service(
        '[Unit]\nRequires=db.service network-online.target\nAfter=db.service local-fs.target basic.target odd.target\n' +
          'Wants=nss-lookup.target\nBefore=nss-lookup.target\nConflicts=old.service shutdown.target\n[Install]\nAlias=web.service',
      ),
    );
    assert.deepEqual(declared, {
      need: ['db'],
      want: ['net'],
      after: ['localmount'],
      provide: ['dns', 'web'],
      conflict: ['old'],
    });
    assert.match(remarks, /^Not carried over:\n.*app\.service:5: .*no service stands for odd\.target$/);
  });

  it('names, in its remarks and in a comment, every setting that it leaves out', () => {
    const left = ['AppArmorProfile=app', 'PAMName=login', 'NoSuchSetting=1', 'Restart=on-success', 'Usre=a', 'X-Own=1'];
    const { unitscript, remarks } = convert(service(`Type=forking\n${left.join('\n')}\nSetCredential=key:secret`));
    for (const setting of [...left, 'SetCredential']) {
      assert.ok(remarks.includes(setting), setting);
      assert.match(unitscript, new RegExp(`^#.*${setting}`, 'm'));
    }
    assert.match(remarks, /^Sandboxing.*\n.*:4: AppArmorProfile[^]*did you mean User\?/);
    assert.doesNotMatch(remarks + unitscript, /secret/);
  });

  it('is an instance of its template, with its drop-ins', () => {
    const { unit } = convert(
      {
        'app@.service': '[Service]\nExecStart=/bin/old\nUser=%i',
        'app@.service.d/1.conf': '[Service]\nExecStart=\nExecStart=/bin/new %I %p %t 100%% 5%',
        'app@a-b.service.d/2.conf': '[Service]\nNice=3',
      },
      'app@a-b.service',
    );
    assert.deepEqual(
      [unit.program, unit.user, unit.nice],
      [['/bin/new', 'a/b', 'app', '/run', '100%', '5%'], 'a-b', 3],
    );
  });

  it('takes in its socket', () => {
    const socket = '[Socket]\nListenStream=%t/app.sock\nListenDatagram=127.0.0.1:53\nSocketUser=www\nBacklog=5';
    const { unitscript, remarks, unit } = convert({ ...service('Restart=on-failure'), 'app.socket': socket });
    assert.match(
      unitscript,
      /address: \/run\/app.sock\n +name: app.socket\n +owner: www\n +mode: 0666\n.*udp:127.0.0.1:53/,
    );
    assert.deepEqual([unit.activation.onDemand, unit.activation.respawnOn], [true, undefined]);
    assert.match(remarks, /app\.socket:5: Backlog/);
    const inetd = convert({ ...service(''), 'app.socket': `${socket}\nAccept=yes` });
    assert.deepEqual([inetd.unit.activation, /Accept=yes/.test(inetd.remarks)], [undefined, true]);
  });

  it('takes in its timer, and runs all of its lines each time', () => {
    const timed = (timer, lines = '') =>
      convert({ ...service(`Type=oneshot\n${lines}`), 'app.timer': `[Timer]\n${timer}` });
    assert.match(
      timed('OnCalendar=Mon 03:30\nOnCalendar=Tue 03:30').unitscript,
      /^schedule: 30 3 \* \* mon; 30 3 \* \* tue$/m,
    );
    assert.match(timed('OnCalendar=*-*~01').unitscript, /^schedule: 0 0 L \* \*$/m);
    const { unit, unitscript, remarks } = timed('OnBootSec=1\nOnUnitActiveSec=1h 30m', 'ExecStartPre=-/bin/b "c d"');
    assert.match(unitscript, /^schedule: every 90min$/m);
    assert.deepEqual([unit.activation.firstRunMs, remarks], [1000, '']);
    assert.deepEqual([unit.eachRun, unit.startPre], [true, [{ program: ['/bin/b', 'c d'], mayFail: true }]]);
  });

  it('keeps any text as text', () => {
    const pieces = [
      'a',
      ' ',
      '\n',
      '\r',
      '\t',
      '"',
      "'",
      '\\',
      '#',
      ': ',
      '- ',
      '$(id)',
      '`',
      '${A}',
      '$',
      '%',
      '\x1b',
      '\u2028',
      '\u0085',
      'é',
      '😀',
    ];
    pieces.push(
      '\nuser: root',
      '\n### BEGIN INIT INFO\n# Required-Start: x\n### END INIT INFO\n',
      '#!',
      '*',
      '&',
      '{',
      '\ufeff',
    );
    const quoted = (text) =>
      `"${text.replace(/["\\\n\r\t]/g, (c) => `\\x${c.charCodeAt(0).toString(16).padStart(2, '0')}`).replaceAll('%', '%%')}"`;
    forAll(200, (random) => {
      const text = random.text(pieces, 8);
      const line = text.replace(/[\n\r\\]/g, '');
      const { unit, declared, unitscript } = convert({
        'app.service': `[Unit]\nDescription=${line}\n[Service]\nExecStart=/bin/app ${quoted(text).replaceAll('$', '$$$$')}\nEnvironment=${quoted(`A=${text}`)}\nOdd=${line}`,
      });
      assert.deepEqual(
        [expandCommand(unit.program, {}), expandOtherKeys(unit, 'f', {}).env.A],
        [['/bin/app', text], text],
      );
      assert.deepEqual([unit.user, declared], [undefined, {}]);
      assert.doesNotMatch(unitscript, /[^\P{Cc}\n]|\u2028/u);
    });
  });
});

const MISTAKES = [
  [service('Type=forkng'), /app\.service:3: Type: .*did you mean forking\?/],
  [service('Restart=always # always'), /app\.service:3: .*a line of its own/],
  [service('ExecStartPre=/bin/b "c'), /app\.service:3: .*never closed/],
  [service('ExecStart=/bin/b'), /app\.service:3: .*only Type=oneshot/],
  [service('ExecStop=bin/b'), /app\.service:3: .*whole path/],
  [service('User=%Z'), /app\.service:3: .*%Z/],
  [service('Nice=high'), /app\.service:3: Nice: 'high'/],
  [service('RuntimeDirectory=../etc'), /app\.service:3: RuntimeDirectory: /],
  [service('  --flag'), /app\.service:3: .*end the line above with \\/],
  [{ 'app.service': 'ExecStart=/bin/app' }, /app\.service:1: .*outside any section/],
  [{ 'app.service': '[Servce]\nExecStart=/bin/app' }, /app\.service:2: .*did you mean \[Service\]\?/],
  [{ 'app.service': '[Service]\nUser=a\nExecStrat=/bin/app' }, /app\.service:3: .*did you mean ExecStart/],
  [{ ...service(''), 'app.socket': '[Socket]\nListenStream=80\nListenStream=1.2.3:80' }, /app\.socket:3: /],
  [{ ...service(''), 'app.socket': '[Socket]\n' }, /app\.socket:1: .*ListenStream/],
  [{ ...service(''), 'app.timer': '[Timer]\nOnCalendar=Mon *-*-32' }, /app\.timer:2: /],
  [{ ...service(''), 'app.timer': '[Timer]\nOnCalender=daily' }, /app\.timer:2: .*did you mean OnCalendar/],
];

describe('a bad unit is refused with its line', () => {
  for (const [files, pattern] of MISTAKES) it(String(pattern), () => assert.throws(() => convert(files), pattern));
});

it('a converted service runs as its unit says', needsThrowaway('useradd'), async () => {
  const { stdout, stderr } = await inThrowaway(String.raw`
    useradd -u 4000 -U worker
    printf '%s\n' 'OPTS=-a "b c"' 'MODE=file' >/t/defaults
    file /t/app <<'END'
#!/bin/sh
{ printf '[%s]' "$@"; echo " $USER $PWD $MODE $(ulimit -Sn):$(ulimit -Hn) $(stat -c %U:%a "$RUNTIME_DIRECTORY")"; } >>/t/trace
exec /t/napd 300
END
    cat >/t/app.service <<'END'
[Service]
User=worker
WorkingDirectory=-/absent
Environment=MODE=unit
EnvironmentFile=/t/defaults
RuntimeDirectory=app
RuntimeDirectoryMode=0700
LimitNOFILE=100:200
ExecStartPre=+/bin/sh -c 'id -u >>/t/trace'
ExecStartPre=-/absent
ExecStart=/t/app $OPTS $$(id) %n
Restart=on-failure
END
    printf '[Socket]\nListenStream=127.0.0.1:7001\n' >/t/app.socket
    unitrc -q convert /t/app.service | file /etc/init.d/app
    verdict rc-service app start; running napd
    : </dev/tcp/127.0.0.1/7001; eventually 'live napd | grep .'; trace; proc "$(live napd)" SigIgn
    verdict rc-service app stop; ls -d /run/app 2>/dev/null
    printf '[Service]\nType=oneshot\nExecStart=/bin/sh -c "echo one >>/t/runs"\nExecStart=/bin/sh -c "echo two >>/t/runs"\n' >/t/job.service
    printf '[Timer]\nOnCalendar=*:*:*\n' >/t/job.timer
    unitrc -q convert /t/job.timer | file /etc/init.d/job
    verdict rc-service job start; eventually '[ "$(wc -l </t/runs)" -ge 4 ]'; head -n 4 /t/runs | xargs`);
  assert.deepEqual(
    stdout.trim().split('\n'),
    [
      '$ rc-service app start => ok',
      'running napd: 0',
      'trace: 0 [-a][b c][$(id)][app.service] worker / file 100:200 worker:700',
      'SigIgn: 0000000000001000',
      '$ rc-service app stop => ok',
      '$ rc-service job start => ok',
      'one two one two',
    ],
    stderr,
  );
});

const PACKAGED = ['redis-server', 'memcached', 'nginx', 'ssh', 'cron'].map(
  (name) => `/lib/systemd/system/${name}.service`,
);

it(
  "Debian's own units convert, start, answer, reload and stop",
  needsThrowaway(...PACKAGED, 'ssh-keyscan'),
  async () => {
    const { stdout, stderr } = await inThrowaway(`
    say() { timeout 5 bash -c 'exec 3<>/dev/tcp/127.0.0.1/$0; printf "$1" >&3; head -n 1 <&3' "$@"; }
    redis-server() { redis-cli ping | grep PONG; }
    memcached() { say 11211 'version\\r\\n' | grep VERSION; }
    nginx() { say 80 'HEAD / HTTP/1.0\\r\\n\\r\\n' | grep 200; }
    ssh() { ssh-keyscan 127.0.0.1 | grep ssh-; }
    cron() { [ -e /t/cron-ran ]; }
    echo '@reboot root touch /t/cron-ran' >/etc/cron.d/probe
    for each in redis-server:redis-server memcached:memcached nginx:nginx ssh:sshd cron:cron; do
      name=\${each%:*}
      unitrc -q convert "/lib/systemd/system/$name.service" | file "/etc/init.d/$name"
      unitrc lint "$name"
      rc-service -q "$name" start; eventually "$name"
      if grep -q ^reload "/etc/init.d/$name"; then rc-service -q "$name" reload; eventually "$name"; fi
      rc-service -q "$name" restart; eventually "$name"
      states "$name"; rc-service -q "$name" stop; running "\${each#*:}"
    done
    ls -d /run/redis /run/sshd 2>/dev/null`);
    const expected = Object.entries({
      'redis-server': 'redis-server',
      memcached: 'memcached',
      nginx: 'nginx',
      ssh: 'sshd',
      cron: 'cron',
    });
    assert.equal(
      stdout,
      expected.map(([name, program]) => `states: ${name}=0\nrunning ${program}: 0\n`).join(''),
      stderr,
    );
  },
);
