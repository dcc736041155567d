/** Reads services as the deptree would, without storing anything, and applies every rule. */
import { basename, dirname, resolve } from 'node:path';
import { readContext } from '../catalog/catalog';
import type { ProjectFile } from '../catalog/project-file';
import { formatOf, readServices } from '../catalog/read-services';
import type { ServiceFile } from '../catalog/service-files';
import type { Workspace } from '../catalog/workspace';
import { Deptree } from '../deptree/deptree';
import { parseShellFile, type ShellFile } from '../formats/shell-file';
import { decodeText } from '../formats/text';
import { UserError, attempt } from '../model/errors';
import { memoize } from '../model/maps';
import type { Service } from '../model/service';
import { finding, type Finding } from '../report/findings';
import { MirrorReader } from '../store/mirror/reader';
import { exists, isDirectory, isExecutableFile, readBounded, readLink } from '../system/files';
import { ownUid } from '../system/users';
import { danglingLink, danglingLinks, writableByOthers } from './file-rules';
import { graphFindings, type Text } from './graph-rules';
import { cgroupFindings, dotenvFindings, obstacleFindings } from './machine-rules';
import { mistakesIn } from './mistakes';
import { unconfinedFindings } from './sandbox-rules';
import { scriptFindings } from './script-rules';
import { socketFindings } from './socket-rules';
import { misspeltVariables } from './spelling';

/** Empty when it cannot be read, which reading the service has reported. */
function textOf(file: string): Text {
  return { file, text: attempt(() => decodeText(readBounded(file))) ?? '' };
}

const shellFileOf = ({ file, text }: Text): ShellFile => parseShellFile(file, text);

/** A project's services report these too, but a broken file may have none. */
function projectFileFindings(project: ProjectFile): Finding[] {
  return project.mistakes().map((each) => finding('mistake', each, each.message));
}

/** Gives the lines of one entry alone, so that a finding is placed among them. The file is cut up once. */
function entryTextsOf(project: ProjectFile): (name: string) => Text {
  const { file, text } = textOf(project.path);
  const lines = text.split('\n');
  const lineOf = (name: string): number => project.definitionOf(name)?.line ?? 1;
  const starts = [...new Set(project.list().map(({ name }) => lineOf(name)))].sort((a, b) => a - b);
  const ends = new Map(starts.map((line, at) => [line, starts[at + 1]]));
  return (name) => {
    const firstLine = lineOf(name);
    return { file, firstLine, text: lines.slice(firstLine - 1, (ends.get(firstLine) ?? Infinity) - 1).join('\n') };
  };
}

/** A path, a service's name, or a file of conf.d for its service. */
function filesNamed({ files }: Workspace, operand: string): ServiceFile[] {
  const path = resolve(operand);
  if (files.isProjectFile(path) && exists(path)) return files.projectFileAt(path).list();
  if (files.copiesOf(operand).length > 0) return files.copiesOf(operand);
  const isSettings = basename(dirname(path)) === 'conf.d' && exists(path);
  const beside = isSettings ? files.at(`${dirname(dirname(path))}/init.d/${basename(path)}`) : undefined;
  const file = beside ?? files.at(path) ?? files.find(operand);
  if (!file)
    throw new UserError(`${operand}: ${isDirectory(path) ? 'a folder; name its files' : 'no such file or service'}`);
  return [file];
}

export interface LintOptions {
  /** Also find the daemons that run as root with no sandbox. */
  sandbox?: boolean;
}

class Linter {
  /** rc.conf and the files of rc.conf.d. */
  private readonly settings: Text[];
  private readonly common: ShellFile[];
  private readonly entriesOf = memoize(entryTextsOf);

  constructor(
    private readonly workspace: Workspace,
    /** The services were named, and not just found. */
    private readonly areNamed: boolean,
    private readonly options: LintOptions,
  ) {
    this.settings = workspace.config.files.map(textOf);
    this.common = this.settings.map(shellFileOf);
  }

  /** A file that is not executable is read all the same: in a source tree it need not be. */
  async read(files: ServiceFile[]): Promise<Map<string, Service>> {
    const context = readContext(this.workspace, new MirrorReader(this.workspace.root).runlevel);
    const isAsItRuns = ({ path, entry }: ServiceFile): boolean => entry !== undefined || isExecutableFile(path);
    const services = await readServices(context, files.filter(isAsItRuns));
    for (const file of files.filter((each) => !isAsItRuns(each)))
      services.push(...(await readServices(context, [file], formatOf(textOf(file.path).text))));
    return new Map(services.sort((a, b) => (a.name < b.name ? -1 : 1)).map((service) => [service.name, service]));
  }

  textsOf(service: Service): Text[] {
    const { files } = this.workspace;
    const own = service.entry ? this.entriesOf(files.projectFileAt(service.path))(service.name) : textOf(service.path);
    return [own, ...files.confFiles(service).map(textOf)];
  }

  ofService(service: Service): Finding[] {
    const { root, files, config } = this.workspace;
    const { name, path, format, unread, problem = unread?.message } = service;
    const texts = this.textsOf(service);
    const paths = texts.map(({ file }) => file);
    const isInstalled = files.find(name)?.path === path;
    const script = format === 'openrc' ? texts.slice(0, 1).map(shellFileOf) : [];
    const own = [...texts.slice(1).map(shellFileOf), ...script];
    const folders = isInstalled ? paths.map(dirname) : [];
    return [
      ...(problem ? mistakesIn(problem, [...texts, ...this.settings], config) : []),
      ...(isInstalled && format !== 'unknown' && !service.entry && !isExecutableFile(path)
        ? [finding('mistake', { file: path, line: 1 }, 'it is not executable', `chmod +x ${path}`)]
        : []),
      ...[...paths, ...folders].flatMap((each) => writableByOthers(each, isInstalled && root.kind === 'system')),
      ...cgroupFindings(this.workspace, service, [...texts, ...this.settings]),
      ...dotenvFindings(this.workspace, service),
      ...(this.options.sandbox && (root.kind === 'system' || ownUid() === 0)
        ? unconfinedFindings(service, service.unit ? [] : texts.map(shellFileOf), texts[0]?.firstLine)
        : []),
      ...misspeltVariables(own, script.length > 0),
      ...script.flatMap((each) => scriptFindings(each, [...this.common, ...own])),
    ];
  }

  ofSettings(): Finding[] {
    const { root, config } = this.workspace;
    return [
      ...config.problems.flatMap((problem) => mistakesIn(problem, this.settings, config)),
      ...config.files.flatMap((file) => writableByOthers(file, root.kind === 'system')),
      ...misspeltVariables(this.common, false),
    ];
  }

  /** The findings on `chosen`, which stand in for the installed services of their names. */
  async ofFiles(chosen: ServiceFile[], isChecked: (service: Service) => boolean): Promise<Finding[]> {
    const { workspace } = this;
    const names = new Set(chosen.map(({ name }) => name));
    const services = await this.read([...workspace.files.list().filter(({ name }) => !names.has(name)), ...chosen]);
    const checked = new Map([...services].filter(([name, service]) => names.has(name) && isChecked(service)));
    const runlevels = workspace.runlevels.byService();
    const input = workspace.plannerInput(new Set(runlevels.keys()), () => 'stopped');
    const textsOf = (name: string): Text[] | undefined => {
      const service = checked.get(name);
      // What holds for the first of several copies holds for all.
      if (service?.copyOf !== undefined && name !== `${service.copyOf}.1`) return undefined;
      return service && [...this.textsOf(service), ...this.settings];
    };
    const tree = new Deptree(services.values(), workspace.config.system);
    const own = [...checked.values()].flatMap((service) => this.ofService(service));
    return [
      ...own,
      ...(await obstacleFindings(workspace, tree, [...checked.values()], this.areNamed, own)),
      ...socketFindings(workspace.files, tree, services, (name) => runlevels.get(name) ?? [], textsOf),
      ...graphFindings(tree, input, services, textsOf),
    ];
  }
}

async function findAll(workspace: Workspace, operands: string[], options: LintOptions): Promise<Finding[]> {
  const linter = new Linter(workspace, operands.length > 0, options);
  if (operands.length === 0) {
    const enabled = workspace.runlevels.byService();
    // A README in init.d is no mistake until a runlevel holds it.
    const isService = ({ format, name }: Service): boolean => format !== 'unknown' || enabled.has(name);
    const found = await linter.ofFiles(workspace.files.list(), isService);
    const ofProject = workspace.files.project ? projectFileFindings(workspace.files.project) : [];
    return [...found, ...ofProject, ...linter.ofSettings(), ...danglingLinks(workspace)];
  }
  const isDangling = (operand: string): boolean => readLink(operand) !== undefined && !exists(operand);
  const isSettings = (operand: string): boolean => workspace.config.files.includes(resolve(operand));
  const findings = [
    ...operands.flatMap((operand) => danglingLink(operand)),
    ...operands
      .map((operand) => resolve(operand))
      .flatMap((path) =>
        workspace.files.isProjectFile(path) ? projectFileFindings(workspace.files.projectFileAt(path)) : [],
      ),
    ...(operands.some(isSettings) ? linter.ofSettings() : []),
  ];
  let left = operands
    .filter((each) => !isDangling(each) && !isSettings(each))
    .flatMap((each) => filesNamed(workspace, each));
  // Files of one name cannot be in one graph, so they take turns.
  while (left.length > 0) {
    const turn = new Map(left.map((file) => [file.name, file]));
    findings.push(...(await linter.ofFiles([...turn.values()], () => true)));
    left = left.filter(({ name, path }) => turn.get(name)?.path !== path);
  }
  return findings;
}

/** Sorted by place. What several services share, such as a folder, has its findings once. */
export async function lint(workspace: Workspace, operands: string[], options: LintOptions = {}): Promise<Finding[]> {
  const distinct = new Map((await findAll(workspace, operands, options)).map((each) => [JSON.stringify(each), each]));
  return [...distinct.values()].sort((a, b) =>
    a.file === b.file ? (a.line ?? 0) - (b.line ?? 0) : a.file < b.file ? -1 : 1,
  );
}
