/** The values that name files of variables, and the directories that are made for a service. */
import type { DirectoryKind, EnvFile, ServiceDirectory } from '../../model/unit';
import { parseOctal, refuse } from '../scalars';
import {
  TEXT_OR_INTEGER,
  described,
  isEmpty,
  itemsOf,
  scalar,
  withOptions,
  type Field,
  type JsonSchema,
} from './fields';
import { oneOf, path, yesOrNo } from './values';

/** One value of `withOptions`, or a list of them. */
function items<T>(schema: { anyOf: JsonSchema[] }, read: Field<T>['read']): Field<T[]> {
  return {
    schema: { anyOf: [...schema.anyOf, { type: ['array', 'null'], items: schema }] },
    read: (value, report) => (isEmpty(value) ? [] : itemsOf(value).flatMap((each) => read(each, report) ?? [])),
  };
}

const PATH_KEYS = { path, optional: described('Whether it may be missing.', yesOrNo) };
const PATH_SYNONYMS = { file: 'path', required: 'optional' };
const format = described("How it is read: literal, or as systemd's EnvironmentFile.", oneOf(['literal', 'systemd']));

export const optionalPath = withOptions('path', PATH_KEYS, PATH_SYNONYMS);

/** A plain path stays text, since a project's revisions hash that form. */
const filesOf = (file: typeof optionalPath) =>
  items<string | EnvFile>(file.schema, (value, report) => (value.kind === 'map' ? file : path).read(value, report));

export const envFiles = filesOf(withOptions('path', { ...PATH_KEYS, format }, PATH_SYNONYMS));
export const dotenvFiles = filesOf(optionalPath);

/** A runtime directory is emptied at each stop, so it must not be one that the machine shares. */
const SHARED_IN_RUN = /^(openrc|unitscript)(\/|$)|^(lock|user|shm|udev|mount)$/;

export function directories(kind: DirectoryKind): Field<ServiceDirectory[]> {
  const name = scalar({ type: ['string', 'number'] }, (text) => {
    const name = text.replace(/\/+$/, '');
    if (/[\p{Cc}:]/u.test(name) || name.split('/').some((part) => ['', '.', '..'].includes(part)))
      refuse(text, 'is not a relative name such as redis or redis/main');
    if (kind === 'runtime' && SHARED_IN_RUN.test(name))
      refuse(text, "is not the service's own, and a stop would remove it: choose another name");
    return name;
  });
  const mode = described(
    'In octal. Default: 0755 for a new folder; one that exists keeps its mode.',
    scalar(TEXT_OR_INTEGER, parseOctal),
  );
  const keep: { keep?: Field<boolean> } =
    kind === 'runtime' ? { keep: described('Whether it stays when the service stops.', yesOrNo) } : {};
  const directory = withOptions('name', { name, mode, ...keep }, { path: 'name', preserve: 'keep' });
  return items(directory.schema, (value, report) => {
    const read = directory.read(value, report);
    return read && { kind, ...read };
  });
}
