import { decodeText } from '../formats/text';
import { parseUnitscript } from '../formats/unitscript';
import type { Service } from '../model/service';
import { readBounded } from '../system/files';
import { ProjectFile, isProjectFile } from './project-file';

/** The line of each key of a unitscript, or of an entry of a project file, for a message about one. */
export function linesOfKeys({ name, path }: Pick<Service, 'name' | 'path'>): Record<string, number> {
  if (isProjectFile(path)) return new ProjectFile(path).definitionOf(name)?.lines ?? {};
  return parseUnitscript(decodeText(readBounded(path)), path, name).lines;
}
