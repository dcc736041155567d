/** Finds the scripts of a machine or an image that unitrc could not run. It only reads them: none is sourced. */
import { spawnSync } from 'node:child_process';
import { basename, dirname, join } from 'node:path';
import { formatOf } from '../catalog/read-services';
import { shellCommand } from '../catalog/script-host';
import type { ServiceFile } from '../catalog/service-files';
import { Workspace } from '../catalog/workspace';
import { parseShellFile, type ShellFile } from '../formats/shell-file';
import { decodeText } from '../formats/text';
import { messageOf } from '../model/errors';
import { describeProblem } from '../model/service';
import { exists, isExecutableFile, listFolder, readBounded, readLink } from '../system/files';
import { BIN_FOLDER, HOME } from '../system/home';
import { systemRoot } from '../roots/root';
import { SUPERVISORS } from './vocabulary';

const OPENRC_HOMES = ['/lib/rc', '/usr/lib/rc', '/usr/libexec/rc'];
/** Shell functions of older releases of OpenRC that we lack. */
const MISSING_FUNCTIONS = ['has_addon', 'import_addon', 'start_addon', 'stop_addon'];
const FILE_OF_OPENRC = /(?:\$\{?RC_LIBEXECDIR\}?"?|\/lib(?:exec)?\/rc)\/((?:sh|s?bin)\/[\w.-]+)/g;

class ScriptChecker {
  readonly workspace: Workspace;
  /** Helpers of this machine's OpenRC that we lack. */
  private readonly missingCommands: string[];

  constructor(private readonly destination: string) {
    const { configFolders, home, ...rest } = systemRoot();
    const inside = (path: string): string => join(destination, path);
    this.workspace = new Workspace({ ...rest, home: inside(home), configFolders: configFolders.map(inside) });
    const theirs = OPENRC_HOMES.flatMap((folder) =>
      ['bin', 'sbin'].flatMap((bin) => listFolder(inside(`${folder}/${bin}`))),
    );
    this.missingCommands = [...MISSING_FUNCTIONS, ...theirs.filter((name) => !exists(`${BIN_FOLDER}/${name}`))];
  }

  async problemsOf(file: ServiceFile, isEnabled: boolean): Promise<string[]> {
    const text = decodeText(readBounded(file.path));
    const format = formatOf(text);
    if (format === 'unknown')
      return isEnabled ? [`${file.path}: it is not an openrc-run script or a unitscript, and has no LSB header`] : [];
    if (!isExecutableFile(file.path)) return isEnabled ? [`${file.path}: it is not executable`] : [];
    if (format === 'lsb') return this.missingInterpreter(file.path, text);
    if (format === 'unitscript')
      return (await import('../formats/unitscript'))
        .parseUnitscript(text, file.path, file.name)
        .problems.map(describeProblem);

    const settings = this.workspace.files.confFiles(file).map((path) => [path, decodeText(readBounded(path))] as const);
    const texts = [...settings, [file.path, text] as const];
    return [
      ...texts.flatMap(([path, each]) => this.syntaxError(path, each)),
      ...this.missingParts(texts.map(([path, each]) => parseShellFile(path, each))),
    ];
  }

  private missingInterpreter(path: string, text: string): string[] {
    const interpreter = /^#!\s*(\S+)/.exec(text)?.[1] ?? '';
    const real = join(this.destination, interpreter);
    // An image's absolute link cannot be followed from outside.
    return exists(real) || readLink(real) ? [] : [`${path}:1: there is no ${interpreter}`];
  }

  private syntaxError(path: string, text: string): string[] {
    const { program, argv } = shellCommand(this.workspace.config, '-n');
    const { status, stderr } = spawnSync(program, argv.slice(1), { input: text, encoding: 'utf8' });
    return status ? [`${path}: ${stderr.trim().split('\n')[0]}`] : [];
  }

  private missingParts(files: ShellFile[]): string[] {
    const defined = files.flatMap(({ functions }) => functions.map(({ name }) => name));
    return files.flatMap(({ file, code, commands, assignments }) => [
      ...commands
        .filter(({ name }) => this.missingCommands.includes(name) && !defined.includes(name))
        .map(({ name, line }) => `${file}:${line}: it calls ${name}, which unitrc does not have`),
      ...[...new Set([...code.matchAll(FILE_OF_OPENRC)].map(([, path = '']) => path))]
        .filter((path) => !exists(`${HOME}/${path}`))
        .map((path) => `${file}: it uses ${basename(path)} in OpenRC's ${dirname(path)}/, which unitrc does not have`),
      ...assignments
        .filter(({ name, value }) => name === 'supervisor' && value && !SUPERVISORS.includes(value))
        .map(({ value, line }) => `${file}:${line}: there is no supervisor ${value}`),
    ]);
  }
}

/** One line for each reason. */
export async function unrunnableScripts(destination: string): Promise<string[]> {
  const checker = new ScriptChecker(destination);
  const enabled = checker.workspace.runlevels.byService();
  const problems: string[] = [];
  for (const file of checker.workspace.files.list())
    problems.push(
      ...(await checker.problemsOf(file, enabled.has(file.name)).catch((error: unknown) => [messageOf(error)])),
    );
  return problems;
}
