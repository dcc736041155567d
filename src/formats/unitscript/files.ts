/** The values that name files of variables, and the directories that are made for a service. */
import { UserError } from '../../model/errors';
import type { DirectoryKind, EnvFile, ServiceDirectory } from '../../model/unit';
import { parseOctal, quote } from '../scalars';
import { described, isEmpty, scalar, section, type Field } from './fields';
import { oneOf, path, yesOrNo } from './values';

/** Plain text, or a map that adds options to it. */
function plainOrDetailed<T>(plain: Field<T>, detailed: Field<T>): Field<T> {
  return {
    schema: { anyOf: [plain.schema, detailed.schema] },
    read: (value, report) => (value.kind === 'map' ? detailed : plain).read(value, report),
  };
}

/** One such item, or a list of them. */
function items<T>(plain: Field<T>, detailed: Field<T>): Field<T[]> {
  const item = plainOrDetailed(plain, detailed);
  return {
    schema: { anyOf: [plain.schema, detailed.schema, { type: ['array', 'null'], items: item.schema }] },
    read(value, report) {
      if (isEmpty(value)) return [];
      const read = (value.kind === 'list' ? value.items : [value]).map((each) => item.read(each, report));
      return read.filter((each) => each !== undefined);
    },
  };
}

/** `{path: PATH, optional: yes}`, perhaps with more keys. */
function pathWithOptions(more: { format?: Field<'literal' | 'systemd'> }): Field<EnvFile> {
  const fields = section(
    { path, optional: described('Whether it may be missing.', yesOrNo), ...more },
    { file: 'path', required: 'optional' },
  );
  return {
    schema: { ...fields.schema, required: ['path'] },
    read(value, report) {
      const read = fields.read(value, report);
      if (read && !('path' in read.lines) && !read.suggested.has('path')) report(read.line, 'path is missing');
      return read?.values.path === undefined ? undefined : (read.values as EnvFile);
    },
  };
}

export const workingDirectory = plainOrDetailed<string | EnvFile>(path, pathWithOptions({}));

const envFilesWith = (more: Parameters<typeof pathWithOptions>[0]) =>
  items<string | EnvFile>(path, pathWithOptions(more));

export const envFiles = envFilesWith({
  format: described("How it is read: literal, or as systemd's EnvironmentFile.", oneOf(['literal', 'systemd'])),
});
export const dotenvFiles = envFilesWith({});

/** A runtime directory is emptied at each stop, so it must not be one that the machine shares. */
const SHARED_IN_RUN = /^(openrc|unitscript)(\/|$)|^(lock|user|shm|udev|mount)$/;

function directoryName(kind: DirectoryKind): Field<string> {
  return scalar({ type: ['string', 'number'] }, (text) => {
    const name = text.replace(/\/+$/, '');
    if (/[\p{Cc}:]/u.test(name) || name.split('/').some((part) => ['', '.', '..'].includes(part)))
      throw new UserError(`${quote(text)} is not a relative name such as redis or redis/main`);
    if (kind === 'runtime' && SHARED_IN_RUN.test(name))
      throw new UserError(`${quote(text)} is not the service's own, and a stop would remove it: choose another name`);
    return name;
  });
}

export function directories(kind: DirectoryKind): Field<ServiceDirectory[]> {
  const name = directoryName(kind);
  const mode = described(
    'In octal. Default: 0755 for a new folder; one that exists keeps its mode.',
    scalar({ type: ['string', 'integer'] }, parseOctal),
  );
  const keep: { keep?: Field<boolean> } =
    kind === 'runtime' ? { keep: described('Whether it stays when the service stops.', yesOrNo) } : {};
  const fields = section({ name, mode, ...keep }, { path: 'name', preserve: 'keep' });
  return items<ServiceDirectory>(
    {
      schema: name.schema,
      read(value, report) {
        const read = name.read(value, report);
        return read === undefined ? undefined : { kind, name: read };
      },
    },
    {
      schema: { ...fields.schema, required: ['name'] },
      read(value, report) {
        const read = fields.read(value, report);
        if (read && !('name' in read.lines) && !read.suggested.has('name')) report(read.line, 'name is missing');
        return read?.values.name === undefined ? undefined : ({ kind, ...read.values } as ServiceDirectory);
      },
    },
  );
}
