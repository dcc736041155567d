/** A Procfile: a line of `NAME: COMMAND` for each process, read as the unitrc.yaml that says the same. */
import { collectProblems } from './definition';
import { readServices, type ParsedProject } from './project';
import type { Report } from './syntax';
import type { Entry } from './tree';

const PORT_STEP = 100;

function entriesOf(text: string, report: Report): Entry[] {
  const entries = text.split('\n').flatMap((words, index): Entry[] => {
    const line = index + 1;
    if (/^\s*(#|$)|^---\s*$/.test(words)) return [];
    const [, name, command] = /^([\w-]+):\s*(\S.*)$/s.exec(words) ?? [];
    if (name === undefined || command === undefined) {
      report(line, "expected 'NAME: COMMAND', with a name of letters, digits, _ and - at the start of the line");
      return [];
    }
    const program: Entry = { key: 'program', line, value: { kind: 'text', text: command.trimEnd(), line } };
    return [{ key: name, line, value: { kind: 'map', line, entries: [program] } }];
  });
  if (text.trim() === '') report(1, "the file is empty: add a line of 'NAME: COMMAND'");
  return entries;
}

export function parseProcfile(text: string, file: string): ParsedProject {
  const { value = [], problems } = collectProblems(file, (report) =>
    readServices(entriesOf(text, report), file, report),
  );
  const services = value.map((service, index) => ({
    ...service,
    entry: { ...service.entry, portOffset: index * PORT_STEP },
  }));
  return { services, problems };
}
