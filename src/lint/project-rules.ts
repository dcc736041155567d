/** What linting needs to know about a unitrc.yaml or a Procfile. */
import type { ProjectFile } from '../catalog/project-file';
import { finding, type Finding } from '../report/findings';
import type { Text } from './graph-rules';

/** Its services report these too, but a broken file may have none. */
export function projectFileFindings(project: ProjectFile): Finding[] {
  return project.mistakes().map((each) => finding('mistake', each, each.message));
}

/** The file with the lines of all other entries blanked, so that a finding is placed in this one. */
export function entryText({ file, text }: Text, project: ProjectFile, name: string): Text {
  const first = project.definitionOf(name)?.line ?? 1;
  const starts = project.list().map((each) => project.definitionOf(each.name)?.line ?? 0);
  const next = starts.reduce((nearest, line) => (line > first && line < nearest ? line : nearest), Infinity);
  const lines = text.split('\n').map((line, at) => (at + 1 >= first && at + 1 < next ? line : ''));
  return { file, text: lines.join('\n') };
}
