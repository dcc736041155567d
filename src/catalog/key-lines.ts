import { decodeText } from '../formats/text';
import { parseUnitscript } from '../formats/unitscript';
import type { Service } from '../model/service';
import { readBounded } from '../system/files';
import type { ServiceFiles } from './service-files';

/** The line of each key of a unitscript, or of an entry of a project file, for a message about one. */
export function linesOfKeys(
  files: ServiceFiles,
  { name, path }: Pick<Service, 'name' | 'path'>,
): Record<string, number> {
  if (files.isProjectFile(path)) return files.projectFileAt(path).definitionOf(name)?.lines ?? {};
  return parseUnitscript(decodeText(readBounded(path)), path, name).lines;
}
