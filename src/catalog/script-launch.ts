/** How a shell is launched for one command of an openrc-run script. */
import type { Environment, Launch } from '../model/launch';
import type { Service } from '../model/service';
import { HOME } from '../system/home';
import { HELPER_FOLDERS, SYSTEM_PATH, shellCommand, sourceOf, sourceWord } from './script-host';
import type { Workspace } from './workspace';

/** Safe wherever a script may put it, eval included. */
export const ORDINARY_NAME = /^[\w.:@+,=% \u00a0-\uffff-]+$/;

/** `needsDecoding` is unset when the file has not been looked at. */
export type Script = Pick<Service, 'name' | 'path' | 'format' | 'needsDecoding'>;

/** shell/openrc-run.sh for one command. `env` names the runlevel. */
export function scriptLaunch(
  { config, files }: Workspace,
  service: Omit<Script, 'format'>,
  action: string,
  given: Environment,
  configSources = config.files.map((path) => sourceOf(path)),
): Launch {
  const env: Environment = { ...given, UNITRC_IN_SCRIPT: 'openrc' };
  if (!ORDINARY_NAME.test(service.name)) env.UNITRC_ODD_NAME = '1';
  const script = service.needsDecoding === false ? { path: service.path } : sourceOf(service.path);
  const settings = files.confFiles(service, env.RC_RUNLEVEL).map((path) => sourceOf(path));
  const words = [...configSources, ...settings, script].map((source) => sourceWord(source, env));
  return { env, directory: '/', ...shellCommand(config, `${HOME}/sh/openrc-run.sh`, action, ...words) };
}

/** A daemon does not get the helpers; under RC_ROOT it keeps them, since no other rc-service is installed. */
export function daemonPath({ root }: Workspace, path = SYSTEM_PATH): string {
  if (root.kind === 'project') return path;
  const folders = path.split(':').filter((folder) => !HELPER_FOLDERS.includes(folder));
  return folders.join(':');
}
