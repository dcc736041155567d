/** A unitrc.yaml or a Procfile: one file that defines many services. */
import { dirname } from 'node:path';
import { decodeText } from '../formats/text';
import type { ParsedProject, ProjectService } from '../formats/unitscript/project';
import { messageOf } from '../model/errors';
import { describeProblem, type Problem, type ServiceOutline } from '../model/service';
import { exists, readBounded, stampOf } from '../system/files';
import { isPlanted, openFile } from '../roots/project-trust';
import type { ServiceFile } from './init-folder';

function parse(path: string): ParsedProject {
  const open = openFile(path);
  if (open !== undefined) return { services: [], problems: [{ file: path, message: open }] };
  // Listing is synchronous, and most commands never need the YAML parser.
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const formats = require('../formats/unitscript') as typeof import('../formats/unitscript');
  let text: string;
  try {
    text = decodeText(readBounded(path));
  } catch (error) {
    return { services: [], problems: [{ file: path, message: messageOf(error).replace(`${path}: `, '') }] };
  }
  return (/\.ya?ml$/.test(path) ? formats.parseProject : formats.parseProcfile)(text, path);
}

type Listed = Pick<ServiceOutline, 'name' | 'copyOf' | 'entry'>;

/** The file as it was at one stamp. */
interface Version {
  stamp: string;
  files?: Map<string, ServiceFile>;
  /** The published deptree lists every service of this version, and none of them has a mistake. */
  isKnownSound?: boolean;
  parsed?: { services: Map<string, ProjectService>; problems: Problem[] };
}

export class ProjectFile {
  private version: Version = { stamp: '' };

  /** `published` gives the deptree as it was last read, which spares parsing a file that has not changed. */
  constructor(
    readonly path: string,
    private readonly published: () => ServiceOutline[] = () => [],
  ) {}

  list(): ServiceFile[] {
    return [...this.files().values()];
  }

  find(name: string): ServiceFile | undefined {
    return this.files().get(name);
  }

  copiesOf(name: string): ServiceFile[] {
    return this.find(`${name}.1`)?.copyOf === name ? this.list().filter(({ copyOf }) => copyOf === name) : [];
  }

  /** The services that are in the default runlevel. */
  enabled(): string[] {
    return this.list().flatMap(({ name, entry }) => (entry?.enabled ? [name] : []));
  }

  definitionOf(name: string): ProjectService | undefined {
    return this.parsed(this.current()).services.get(name);
  }

  /** The mistakes that belong to no one service. While there are any, no service of the file can start. */
  mistakes(): Problem[] {
    this.files();
    return this.version.isKnownSound ? [] : this.parsed(this.version).problems;
  }

  problems(): string[] {
    return this.mistakes().map(describeProblem);
  }

  private current(): Version {
    // A new file in init.d may clash with an entry.
    const stamp = `${stampOf(this.path)}+${stampOf(`${dirname(this.path)}/init.d`)}`;
    if (stamp !== this.version.stamp) this.version = { stamp };
    return this.version;
  }

  private files(): Map<string, ServiceFile> {
    const version = this.current();
    if (version.files) return version.files;
    const { path } = this;
    const { stamp } = version;
    const known = this.lastRead();
    const isUnchanged =
      known.length > 0 && known.every(({ fingerprint }) => fingerprint.startsWith(`${path} ${stamp}`));
    version.isKnownSound = isUnchanged && known.some(({ problem }) => !problem);
    const listed: Listed[] = isUnchanged ? known : [...this.parsed(version).services.values()];
    version.files = new Map(listed.map(({ name, copyOf, entry }) => [name, { name, path, stamp, copyOf, entry }]));
    return version.files;
  }

  private lastRead(): ServiceOutline[] {
    return this.published().filter(({ path }) => path === this.path);
  }

  private parsed(version: Version): NonNullable<Version['parsed']> {
    if (version.parsed) return version.parsed;
    const { services: read, problems } = parse(this.path);
    const services = new Map(read.map((service) => [service.name, this.withClash(service)]));
    if (problems.length > 0) {
      // A mistake in the file must not take running services out of their runlevel, or lose their dependencies.
      for (const { name, copyOf, entry, description, declared } of this.lastRead())
        if (entry && !services.has(name))
          services.set(name, { name, copyOf, entry, description, declared, problems: [], lines: {}, line: 1 });
      for (const [name, service] of services) services.set(name, { ...service, unit: undefined, problems });
    }
    version.parsed = { services, problems };
    return version.parsed;
  }

  private withClash(service: ProjectService): ProjectService {
    const { name, copyOf = name, line } = service;
    const script = [name, copyOf]
      .map((each) => `${dirname(this.path)}/init.d/${each}`)
      .find((path) => exists(path) && !isPlanted(path, dirname(this.path)));
    if (script === undefined) return service;
    const clash = { file: this.path, line, message: `${script} has the same name: rename one of the two` };
    return { ...service, unit: undefined, problems: [clash, ...service.problems] };
  }
}
