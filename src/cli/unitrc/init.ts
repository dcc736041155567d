import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { asShellWord } from '../../formats/shell-words';
import { PROJECT_FILE } from '../../roots/discovery';
import { UserError } from '../../model/errors';
import { userRoot } from '../../roots/root';
import { explained, lstatOf } from '../../system/files';
import { unlessPlanted } from '../../roots/project-trust';
import { terminalFor } from '../command-line';
import { refuseEmpty, type Options, type Subcommand } from './subcommand';

const INIT_FOLDER_FILES: Record<string, string> = {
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

const PROJECT_TEXT = `# Each service takes the keys of unitscript(5). unitrc.yaml(5) describes the rest.
services:
  setup:
    description: Runs once, before app
    start check: done
    command: echo "Setting up in $PWD"

  app:
    description: Replace the program with your own
    need: setup
    program: |
      while :; do
        echo "\${GREETING:-Hello from app}"
        sleep 10
      done
`;

/** All or nothing. `links` maps a link to its target. */
function create(folder: string, files: Record<string, string>, links: Record<string, string> = {}): void {
  const names = Object.keys({ ...files, ...links });
  const taken = names.filter((name) => lstatOf(`${folder}/${name}`));
  if (taken.length > 0) throw new UserError(`${folder} already has ${taken.join(', ')}; nothing was changed`);
  for (const name of names) unlessPlanted({ kind: 'project', home: folder }, `${folder}/${name}`, 0);
  explained(`cannot write to ${folder}`, () => {
    for (const name of names) mkdirSync(dirname(`${folder}/${name}`), { recursive: true });
    for (const [name, text] of Object.entries(files))
      writeFileSync(`${folder}/${name}`, text, { mode: name.startsWith('init.d/') ? 0o755 : 0o644, flag: 'wx' });
    for (const [name, target] of Object.entries(links)) symlinkSync(target, `${folder}/${name}`);
  });
}

const ENABLED = { 'runlevels/default/app': '../../init.d/app' };

/** A user may have settings before they have services. */
function initUser(options: Options): number {
  const { home } = userRoot(process.env);
  const files = Object.entries(INIT_FOLDER_FILES).filter(([name]) => name !== 'rc.conf' || !lstatOf(`${home}/${name}`));
  create(home, Object.fromEntries(files), ENABLED);
  terminalFor(options).info(
    `Made ${home}/init.d with two services, setup and app. app is in your default runlevel.\nTo start them:  openrc --user default; rc-status --user`,
  );
  return 0;
}

export const init: Subcommand<{ yaml?: boolean }> = (operands, options) => {
  const [given = '.'] = operands;
  refuseEmpty("the folder's name", given);
  if (options.system) throw new UserError("that is for projects and --user; the machine's services go in /etc/init.d");
  if (options.user && operands.length > 0) throw new UserError('give a folder or --user, not both');
  if (options.user && options.yaml)
    throw new UserError(`${PROJECT_FILE} is for projects: give --yaml or --user, not both`);
  if (options.user) return initUser(options);
  const folder = resolve(given);
  const quoted = asShellWord(folder);
  if (options.yaml) {
    create(folder, { [PROJECT_FILE]: PROJECT_TEXT });
    const enter = given === '.' ? '' : `cd ${quoted}; `;
    terminalFor(options).info(
      `Made ${folder}/${PROJECT_FILE} with two services, setup and app.\nIn the foreground:  ${enter}unitrc up\nIn the background:  ${enter}unitrc up -d; unitrc status`,
    );
  } else {
    create(folder, INIT_FOLDER_FILES, ENABLED);
    terminalFor(options).info(
      `Made ${folder}/init.d with two services, setup and app.\nIn the foreground:  unitrc up ${quoted}\nIn the background:  export RC_ROOT=${quoted}; unitrc up -d; unitrc status`,
    );
  }
  return 0;
};
