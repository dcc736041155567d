/** Finds the scripts of a machine or an image that unitrc could not run. It only reads them: none is sourced. */
import { basename, dirname, join } from 'node:path';
import { formatOf } from '../catalog/read-services';
import type { ServiceFile } from '../catalog/service-files';
import { Workspace } from '../catalog/workspace';
import { parseShellFile, type ShellFile } from '../formats/shell-file';
import { decodeText } from '../formats/text';
import { messageOf } from '../model/errors';
import { OTHER_HOMES } from '../model/programs';
import { describeProblem } from '../model/service';
import { exists, isExecutableFile, listFolder, readBounded, readLink } from '../system/files';
import { BIN_FOLDER, HOME } from '../system/home';
import { systemRoot } from '../roots/root';
import { syntaxErrorIn } from './mistakes';
import { SUPERVISORS } from './vocabulary';

const OPENRC_HOMES = ['/lib/rc', ...OTHER_HOMES];
/** Shell functions of older releases of OpenRC that we lack. */
const MISSING_FUNCTIONS = ['has_addon', 'import_addon', 'start_addon', 'stop_addon'];
const FILE_OF_OPENRC = /(?:\$\{?RC_LIBEXECDIR\}?"?|\/lib(?:exec)?\/rc)\/((?:sh|s?bin)\/[\w.-]+)/g;

function missingInterpreter(destination: string, path: string, text: string): string[] {
  const interpreter = /^#!\s*(\S+)/.exec(text)?.[1] ?? '';
  const real = join(destination, interpreter);
  // An image's absolute link cannot be followed from outside.
  return exists(real) || readLink(real) ? [] : [`${path}:1: there is no ${interpreter}`];
}

function missingParts(files: ShellFile[], missingCommands: string[]): string[] {
  const defined = files.flatMap(({ functions }) => functions.map(({ name }) => name));
  return files.flatMap(({ file, code, commands, assignments }) => [
    ...commands
      .filter(({ name }) => missingCommands.includes(name) && !defined.includes(name))
      .map(({ name, line }) => `${file}:${line}: it calls ${name}, which unitrc does not have`),
    ...[...new Set([...code.matchAll(FILE_OF_OPENRC)].map(([, path = '']) => path))]
      .filter((path) => !exists(`${HOME}/${path}`))
      .map((path) => `${file}: it uses ${basename(path)} in OpenRC's ${dirname(path)}/, which unitrc does not have`),
    ...assignments
      .filter(({ name, value }) => name === 'supervisor' && value && !SUPERVISORS.includes(value))
      .map(({ value, line }) => `${file}:${line}: there is no supervisor ${value}`),
  ]);
}

/** One line for each reason. */
export async function unrunnableScripts(destination: string): Promise<string[]> {
  const { configFolders, home, ...rest } = systemRoot();
  const inside = (path: string): string => join(destination, path);
  const workspace = new Workspace({ ...rest, home: inside(home), configFolders: configFolders.map(inside) });
  const enabled = workspace.runlevels.byService();
  const helpersOfOpenrc = OPENRC_HOMES.flatMap((folder) =>
    ['bin', 'sbin'].flatMap((bin) => listFolder(inside(`${folder}/${bin}`))),
  );
  const missingCommands = [...MISSING_FUNCTIONS, ...helpersOfOpenrc.filter((name) => !exists(`${BIN_FOLDER}/${name}`))];

  const problemsOf = async (file: ServiceFile): Promise<string[]> => {
    const text = decodeText(readBounded(file.path));
    const format = formatOf(text);
    const ifEnabled = (problem: string): string[] => (enabled.has(file.name) ? [`${file.path}: ${problem}`] : []);
    if (format === 'unknown') return ifEnabled('it is not an openrc-run script or a unitscript, and has no LSB header');
    if (!isExecutableFile(file.path)) return ifEnabled('it is not executable');
    if (format === 'lsb') return missingInterpreter(destination, file.path, text);
    if (format === 'unitscript') {
      const { parseUnitscript } = await import('../formats/unitscript');
      return parseUnitscript(text, file.path, file.name).problems.map(describeProblem);
    }
    const settings = workspace.files.confFiles(file).map((path) => [path, decodeText(readBounded(path))] as const);
    const texts = [...settings, [file.path, text] as const];
    const syntaxErrors = texts.flatMap(([path, each]) => {
      const error = syntaxErrorIn(each, workspace.config);
      return error === undefined ? [] : [`${path}: ${error.split('\n')[0]}`];
    });
    const parsed = texts.map(([path, each]) => parseShellFile(path, each));
    return [...syntaxErrors, ...missingParts(parsed, missingCommands)];
  };

  const problems: string[] = [];
  for (const file of workspace.files.list())
    problems.push(...(await problemsOf(file).catch((error: unknown) => [messageOf(error)])));
  return problems;
}
