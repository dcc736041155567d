import { lstatSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { shellQuote } from '../../catalog/script-host';
import { UserError } from '../../model/errors';
import { explained, tolerant } from '../../system/files';
import { terminalFor } from '../command-line';
import { subcommand } from './subcommand';

const FILES: Record<string, string> = {
  'rc.conf': '# Start each service as soon as those that it depends on are up.\nrc_parallel=YES\n',
  'conf.d/app': '# Variables for init.d/app. This file is shell.\nGREETING="Hello from app"\n',
  'init.d/setup': `#!/usr/bin/env unitscript
description: Runs once, before app
start check: done
working directory: .
program: echo "Setting up in $PWD"
`,
  'init.d/app': `#!/usr/bin/env unitscript
# Every key is in unitscript(5).
description: Replace the program with your own
need: setup
supervise: yes
working directory: .
program: |
  #!/bin/sh
  while :; do
    echo "$GREETING"
    sleep 10
  done
`,
};
const LINK = 'runlevels/default/app';

export const init = subcommand(
  (program) =>
    program
      .command('init')
      .description('make a folder of services for a project')
      .argument('[DIR]', 'the folder; this one by default'),
  ([given = '.'], options) => {
    const folder = resolve(given);
    const taken = [...Object.keys(FILES), LINK].filter((name) => tolerant(() => lstatSync(`${folder}/${name}`)));
    if (taken.length > 0) throw new UserError(`${folder} already has ${taken.join(', ')}; nothing was changed`);
    explained(`cannot write to ${folder}`, () => {
      for (const name of [...Object.keys(FILES), LINK]) mkdirSync(dirname(`${folder}/${name}`), { recursive: true });
      for (const [name, text] of Object.entries(FILES))
        writeFileSync(`${folder}/${name}`, text, { mode: name.startsWith('init.d/') ? 0o755 : 0o644, flag: 'wx' });
      symlinkSync('../../init.d/app', `${folder}/${LINK}`);
    });
    const quoted = /^[\w./-]+$/.test(folder) ? folder : shellQuote(folder);
    terminalFor(options).info(
      `Made ${folder}/init.d with two services, setup and app.\nIn the foreground:  unitrc up ${quoted}\nIn the background:  export RC_ROOT=${quoted}; openrc default; rc-status`,
    );
    return 0;
  },
);
